// How large a move must be for `shock`, inside a bar, and for `gap`, across a pause.
import { LEAST_NOTICED_MOVE, type Notice } from "../../../market/bar-builder.js";
import { DAY, HOUR } from "../../../market/duration.js";
import { isBreak } from "../../../market/returns.js";
import type { Asset } from "../../asset/asset.js";
import type { LargeMove } from "../../asset/step-result.js";
import { QUANTILE_OVER_MEAN, usualMove } from "../../jumps/usual-move.js";
import type { Verdict } from "../alert-states.js";

/** In the usual day's largest move and in usual moves. Sizes are log returns, and do not bind a level. */
const SHOCK = { peaks: 2.5, mostByPeaks: 0.05, intraday: 3, daily: 1.5 };
/** In median gaps. A move of `large` needs only the smaller multiple. */
const GAP = { usual: 6, large: 0.1, whenLarge: 3 };
const GAPS_KEPT = 20;
/** Until there are this many, the rest are guessed from the bars: a night moves a price as hours of trading do. */
const FEWEST_GAPS = 5;
const NIGHT_AS_TRADING = 4 * HOUR;
const GAP_WITHOUT_BARS = 0.015;
const CRITICAL = 1.5;

/** Judges a move before its bar is learned. `pause` is the time between the bars if it was a gap, and otherwise null. */
export function judgeMove(
  asset: Asset,
  move: number,
  pause: number | null,
  { time, price }: Pick<LargeMove, "time" | "price">,
): LargeMove | null {
  const { settings, jumps } = asset;
  const least = settings.changes === "log" ? LEAST_NOTICED_MOVE : Number.MIN_VALUE;
  if (Math.abs(move) < least || settings.observesValues) return null;
  const threshold = Math.max(least, pause === null ? shockThreshold(asset) : gapThreshold(asset, pause));
  // The way back from a wrong price is no news.
  if (Math.abs(move) < threshold || jumps.undoneBy(move) !== undefined) return null;
  return { move, threshold, pause, time, price };
}

export function judgeNotice(asset: Asset, { from, to }: Notice & { type: "move" }): LargeMove | null {
  const { returns, settings } = asset;
  const pause = to.end - from.end;
  return judgeMove(
    asset,
    returns.between(from, to),
    isBreak(pause, returns.state.pause, settings) ? pause : null,
    to,
  );
}

export function rememberGap({ incidents }: Asset, move: number): void {
  incidents.gaps = [...incidents.gaps.slice(1 - GAPS_KEPT), Number(Math.abs(move).toPrecision(3))];
}

export function verdictOn({ move, threshold, price }: LargeMove, finding: () => string): Verdict {
  const value = Math.abs(move);
  const severity = value >= CRITICAL * threshold ? "critical" : "warning";
  return {
    side: move < 0 ? "left" : "right",
    value,
    threshold,
    fires: true,
    clears: false,
    severity,
    finding,
    price,
    move,
  };
}

function shockThreshold({ model, peaks, settings }: Asset): number {
  const usual = usualMove(model.window);
  if (usual === null) return Number.POSITIVE_INFINITY;
  peaks.catchUp(model.window, model.window.total);
  const byPeaks = Math.min(
    SHOCK.peaks * peaks.usual,
    settings.changes === "log" ? SHOCK.mostByPeaks : Infinity,
  );
  return Math.max(byPeaks, usual * (settings.bar < DAY ? SHOCK.intraday : SHOCK.daily));
}

function gapThreshold({ model, incidents, settings }: Asset, pause: number): number {
  const isPrice = settings.changes === "log";
  const ofBar = usualMove(model.window);
  const bars = Math.max(1, (settings.bar < DAY ? Math.min(pause, NIGHT_AS_TRADING) : pause) / settings.bar);
  const unknown = isPrice ? GAP_WITHOUT_BARS : Number.POSITIVE_INFINITY;
  const guess = ofBar === null ? unknown : (ofBar / QUANTILE_OVER_MEAN) * Math.sqrt(bars);
  const sizes = [...incidents.gaps];
  while (sizes.length < FEWEST_GAPS) sizes.push(guess);
  // Short daily pauses would otherwise make every weekend unusual, and calm weeks every night of a storm.
  const usual = Math.max(sizes.sort((a, b) => a - b)[sizes.length >> 1]!, ofBar === null ? 0 : guess / 2);
  return Math.min(GAP.usual * usual, isPrice ? Math.max(GAP.large, GAP.whenLarge * usual) : Infinity);
}
