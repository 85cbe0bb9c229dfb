import { basename } from "node:path";
import { InputError } from "../input-error.js";
import type { Tick } from "../market/tick.js";
import { nameFault, quote, shorten } from "../market/tick-checks.js";

/** What a table or a JSON file holds, in the file's own order. */
export interface Readings {
  /** How the file is read, for the note. */
  readonly remarks: readonly string[];
  /** Each tick's `price` is a log return. */
  readonly holdsReturns: boolean;
  readonly datesOnly: boolean;
  /** The file says whose prices it holds, so `--asset` selects and does not name. */
  readonly namesAssets: boolean;
  /** What is skipped: rows, or the cells of a file with a column an asset. */
  readonly unit: "row" | "cell" | "message";
  read(skipped: Skipped): AsyncIterable<Tick[]>;
}

interface FaultCount {
  count: number;
  readonly place: string;
  readonly example: string;
  /** What to try, for a fault that suggests that the file is being misread. */
  readonly remedy: string | null;
}

/** Counts what a pass leaves out, by reason, with the first case of each. */
export class Skipped {
  private readonly tallies: Map<string, FaultCount> = new Map();

  add(reason: string, place: string, example: string, remedy: string | null): void {
    const tally = this.tallies.get(reason);
    if (tally) tally.count++;
    else this.tallies.set(reason, { count: 1, place, example, remedy });
  }

  describe(unit: string): string[] {
    if (this.tallies.size === 0) return ["no rows skipped"];
    return [...this.tallies].map(([reason, tally]) => `skipped ${describeTally(reason, tally, unit)}`);
  }

  /** A few bad rows are the file's fault. Many mean that the rest cannot be trusted either. */
  refuseIfMisread(kept: number, unit: string): void {
    const faults = [...this.tallies].filter(([, { remedy }]) => remedy !== null || kept === 0);
    const count = faults.reduce((sum, [, tally]) => sum + tally.count, 0);
    if (kept > 0 && (count <= kept / 4 || (count <= 10 && count <= kept))) return;
    const [worst] = faults.sort(([, a], [, b]) => b.count - a.count);
    if (worst === undefined) throw new InputError("found no prices");
    const [reason, tally] = worst;
    const remedy = tally.remedy ? `; ${tally.remedy}` : "";
    throw new InputError(`${describeTally(reason, tally, unit)}, against ${formatCount(kept)} good${remedy}`);
  }
}

/** `--asset`, or else the file's name without its extensions. */
export function defaultAsset(path: string, given: string | undefined): string {
  const stem = path === "-" ? "stdin" : basename(path).replace(/(?<=.)(\.[a-z]{1,6})?(\.gz)?$/i, "");
  const asset = given ?? shorten(stem, 100);
  const fault = nameFault(asset);
  if (fault === null) return asset;
  throw new InputError(`the asset's name ${quote(asset)} ${fault}; give another with --asset`);
}

export function countOf(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

function formatCount(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

function describeTally(reason: string, { count, place, example }: FaultCount, unit: string): string {
  return `${countOf(count, unit)} ${reason} (${count > 1 ? "first on " : ""}${place}: ${example})`;
}
