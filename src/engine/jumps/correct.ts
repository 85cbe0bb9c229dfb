import { DAY } from "../../market/duration.js";
import type { Split } from "../../market/returns.js";
import type { Asset } from "../asset/asset.js";
import { formatInstant } from "../events/instant.js";
import type { Jump } from "./jumps.js";

/** A split that is declared for the wrong hour still counts if it leaves no more than this share of a jump. */
const UNEXPLAINED = 0.2;
const ROUNDING = 1e-9;

/** Makes everything that learned from a jump carry on as if it had been `move`. */
export function correct(
  { model, outlook, breaches, peaks, incidents }: Asset,
  jump: Jump,
  move: number,
): void {
  const shift = move - jump.move;
  jump.move = move;
  jump.doubt = null;
  if (Math.abs(shift) < ROUNDING) return;
  // The alert that the jump raised resolves with the next forecast.
  delete incidents.until[jump.row === null ? "gap" : "shock"];
  outlook.useSpare(jump.end, shift);
  model.amend(jump.row, move, jump.version);
  if (jump.row === null) return;
  breaches.forget(jump.scored + 1);
  peaks.startOver();
}

/** For a split in a bar that has closed. Gives the jump that it explains, or the reason for a refusal. */
export function declarePastSplit(asset: Asset, { time, ratio }: Split): Jump | string {
  const { list } = asset.jumps;
  const rest = (jump: Jump): number => Math.abs(jump.unadjusted + Math.log(ratio));
  const jump =
    list.find(({ from, to }) => from < time && time <= to) ??
    list.find(
      (each) => Math.abs(each.to - time) <= DAY && rest(each) <= UNEXPLAINED * Math.abs(each.unadjusted),
    );
  if (jump === undefined) {
    const latest = list.length === 0 ? "" : `; the latest jump was at ${formatInstant(list.at(-1)!.to)}`;
    return `the bar that holds the split has closed, and the price did not jump there${latest}`;
  }
  if (rest(jump) > Math.abs(jump.unadjusted)) {
    const shown = Number(Math.exp(-jump.unadjusted).toPrecision(3));
    return `a ratio of ${ratio} would make the jump larger: the prices show about ${shown}`;
  }
  correct(asset, jump, jump.unadjusted + Math.log(ratio));
  jump.isLateSplit = true;
  return jump;
}

/** Takes up splits that were put in the config after their bar. Gives the end of that bar, or null. */
export function applyConfiguredSplits(asset: Asset): number | null {
  let corrected: number | null = null;
  for (const jump of asset.settings.changes === "log" ? asset.jumps.list : []) {
    const splits = asset.settings.splits.filter(({ time }) => jump.from < time && time <= jump.to);
    const move = splits.reduce((sum, { ratio }) => sum + Math.log(ratio), jump.unadjusted);
    if (splits.length === 0 || Math.abs(move - jump.move) < ROUNDING) continue;
    correct(asset, jump, move);
    jump.isLateSplit = true;
    corrected = jump.end;
  }
  return corrected;
}
