import { formatDuration, parseDuration } from "../../market/duration.js";
import type { AssetRow } from "../../server/bodies.js";

export type AssetStatusRow = Pick<AssetRow, "asset" | "bar" | "status">;

const NAMES_SHOWN = 3;

const REASONS: Readonly<Record<Exclude<AssetStatusRow["status"], "live" | "deleted">, string>> = {
  warming: "No fit is in force yet. The first needs 250 bars by default.",
  collecting: "There are too few returns for a forecast so far.",
  flat: "The price does not move.",
  unstable: "The filter broke down and was reset.",
};

/** What became of a file's assets. A service takes ticks that it can make little of, so "Published" is not enough. */
export function describeOutcome(standings: readonly AssetStatusRow[], spacing: number): string[] {
  const notes: string[] = [];
  for (const [status, reason] of Object.entries(REASONS)) {
    const found = standings.filter((standing) => standing.status === status);
    if (found.length > 0) notes.push(`Not live but ${status}: ${namesOf(found)}. ${reason}`);
  }
  const tooFine = standings.filter(({ bar }) => parseDuration(bar) < spacing);
  if (tooFine.length > 0) {
    const suited = formatDuration(spacing);
    notes.push(
      `The service has bars of ${tooFine[0]!.bar} for ${namesOf(tooFine)}, but the file suits ${suited}. ` +
        `If that is not meant, serve with --bar ${suited} and a new --data-dir.`,
    );
  }
  return notes;
}

function namesOf(standings: readonly AssetStatusRow[]): string {
  const names = standings.slice(0, NAMES_SHOWN).map(({ asset }) => JSON.stringify(asset));
  const more = standings.length - names.length;
  return `${names.join(", ")}${more > 0 ? ` and ${more} more` : ""}`;
}
