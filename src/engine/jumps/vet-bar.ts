// A bar's move is published at once however odd it is, since a crash looks the same. What follows shows which it was.
import { type Bar, barOfClose } from "../../market/bar-builder.js";
import { changeBetween } from "../../market/changes.js";
import { DAY } from "../../market/duration.js";
import type { BarChange } from "../../market/returns.js";
import type { Asset } from "../asset/asset.js";
import { applyConfiguredSplits, correct } from "./correct.js";
import type { Doubt, Jump } from "./jumps.js";
import { usualMove } from "./usual-move.js";

/** All sizes are log returns, or multiples of the usual move or the usual day's largest. */
const LEAST_DOUBTED = 0.004;
const DOUBTED = { usualMoves: 8, peaks: 1.5, mostByPeaks: 0.05 };
/** On long bars eight usual moves would pass almost anything. */
const ALWAYS_DOUBTED = { move: 0.15, usualMoves: 4 };
/** A move that a split could yet explain: as small as a stock dividend's. */
const KEPT = { move: 0.04, usualMoves: 2 };
/** A move that would mark the outlook for weeks, so that it is worth a spare outlook for a month. */
const SPARED = { move: 0.1, time: 30 * DAY };
const SPLIT_RATIOS = [1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000];
const LEAST_UNIT_RATIO = 100;
const NEAR_RATIO = { least: 0.02, most: 0.08, usualMoves: 2 };
const SPLIT_USUAL_MOVES = 3;

/** A closed bar as it is to be learned. */
export interface VettedBar {
  readonly bar: Bar;
  readonly change: BarChange;
  /** The end of an earlier bar whose move has just been taken back. */
  readonly corrected: number | null;
}

/** Call before the bar is learned. `isUnusualGap` is whether it follows a gap far beyond the asset's usual ones. */
export function vetBar(
  asset: Asset,
  previous: Bar | null,
  bar: Bar,
  change: BarChange,
  isUnusualGap: boolean = false,
): VettedBar {
  const { jumps, settings } = asset;
  const move = change.return ?? change.gap?.return;
  if (move === undefined || previous === null || settings.observesValues)
    return { bar, change, corrected: null };
  let corrected: number | null = null;
  if (jumps.list.length > 0) {
    corrected = applyConfiguredSplits(asset);
    const undone = settings.badPrints ? jumps.undoneBy(move) : undefined;
    if (undone !== undefined) return undo(asset, undone, bar, change);
    jumps.age(bar.end, change.return ?? 0, settings);
    const leastKept = settings.changes === "log" ? KEPT.move : Infinity;
    jumps.keepOnly((jump) => jump.doubt !== null || Math.abs(jump.unadjusted) >= leastKept);
    keepSpares(asset, bar.end);
  }
  if (Math.abs(move) >= LEAST_DOUBTED || settings.changes === "absolute")
    noteJump(asset, previous, bar, change, isUnusualGap);
  return { bar, change, corrected };
}

/** The bar's own high or low is at the wrong price too. */
function undo(asset: Asset, jump: Jump, bar: Bar, { return: move, gap }: BarChange): VettedBar {
  const { guess } = jump.doubt!;
  correct(asset, jump, jump.move - guess);
  asset.jumps.keepOnly((other) => other !== jump);
  const change = {
    return: move === null ? null : move + guess,
    gap: gap && { ...gap, return: gap.return + guess },
  };
  return { bar: barOfClose(bar), change, corrected: jump.end };
}

function keepSpares({ jumps, outlook }: Asset, now: number): void {
  outlook.keepSpares((end) =>
    jumps.list.some(
      (jump) =>
        jump.end === end &&
        (jump.doubt !== null || (Math.abs(jump.move) >= SPARED.move && now - end <= SPARED.time)),
    ),
  );
}

function noteJump(asset: Asset, previous: Bar, bar: Bar, change: BarChange, isUnusualGap: boolean): void {
  const { settings, model, jumps, outlook, breaches } = asset;
  const move = change.return ?? change.gap!.return;
  const size = Math.abs(move);
  const isPrice = settings.changes === "log";
  const usual = usualMove(model.window);
  const isJump = change.gap === null ? usual !== null && size >= leastDoubted(asset, usual) : isUnusualGap;
  const asJump = { cause: "jump", guess: move, isTold: change.gap === null } as const;
  const cause =
    (isPrice ? asSplit(move, usual ?? 0) : null) ?? (isJump && settings.badPrints ? asJump : null);
  if (cause === null && !(isPrice && size >= Math.max(KEPT.move, KEPT.usualMoves * (usual ?? 0)))) return;
  jumps.add({
    from: previous.time,
    to: bar.time,
    end: bar.end,
    row: change.gap === null ? model.window.total : null,
    unadjusted: changeBetween(settings.changes, previous.price, bar.price),
    move,
    version: model.version,
    scored: breaches.state.scored,
    doubt: cause && { ...cause, usual: usual ?? 0, bars: 0 },
  });
  if (cause !== null || size >= SPARED.move) outlook.addSpare(bar.end, cause?.guess ?? move);
}

function leastDoubted({ peaks, model, settings }: Asset, usual: number): number {
  peaks.catchUp(model.window, model.window.total);
  const [byUsual, byPeaks] = [DOUBTED.usualMoves * usual, DOUBTED.peaks * peaks.usual];
  if (settings.changes === "absolute") return Math.max(byUsual, byPeaks);
  const always = Math.max(ALWAYS_DOUBTED.move, ALWAYS_DOUBTED.usualMoves * usual);
  return Math.max(Math.min(byUsual, always), Math.min(byPeaks, DOUBTED.mostByPeaks));
}

/** A move near a ratio that splits and units have, or any that halves or doubles the price. */
function asSplit(move: number, usual: number): Pick<Doubt, "cause" | "guess" | "isTold"> | null {
  const size = Math.abs(move);
  if (size < SPLIT_USUAL_MOVES * usual) return null;
  const near = Math.min(NEAR_RATIO.least + NEAR_RATIO.usualMoves * usual, NEAR_RATIO.most);
  const ratio = SPLIT_RATIOS.find((each) => Math.abs(size - Math.log(each)) <= near);
  if (ratio === undefined && size < Math.LN2) return null;
  const guess = ratio === undefined ? move : Math.sign(move) * Math.log(ratio);
  return { cause: (ratio ?? 0) >= LEAST_UNIT_RATIO ? "unit" : "split", guess, isTold: true };
}
