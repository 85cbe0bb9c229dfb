import { InputError } from "../input-error.js";
import type { Tick } from "../market/tick.js";
import { quote } from "../market/tick-checks.js";
import type { FileOptions } from "./options.js";
import { countOf, LEVELS_REMEDY, type Watcher } from "./readings.js";

/** A little under a three-for-two split. */
const SMALLEST_JUMP = 1.4;
const SPLITS = [1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50];
const UNITS = [100, 1000, 10_000, 1e6, 1e9];
const JUMPS_KEPT = 1000;
const JUMPS_NAMED = 5;
/** Over this many rows a price wanders four times as far as over one. Mixed-up prices wander no further. */
const LAG = 16;

interface Jump {
  readonly tick: Tick;
  readonly before: number;
  readonly line: number | undefined;
}

interface AssetMoves {
  /** Its moves are not watched, because it is not wanted or is a level. */
  readonly isIgnored: boolean;
  last: Tick | undefined;
  lastLine: number | undefined;
  /** The row before, if it was negative. */
  negative: number;
  count: number;
  readonly recent: Float64Array;
  /** Sums of the moves over one row, of their relative sizes, and of the relative sizes over `LAG` rows. */
  steps: number;
  relative: number;
  lagged: number;
  /** How many moves exceed 2%. */
  large: number;
}

/** Watches whether what a pass reads behaves like prices. */
export class Moves implements Watcher {
  private readonly assets: Map<string, AssetMoves> = new Map();
  private readonly jumps: Jump[] = [];

  constructor(
    private readonly options: FileOptions,
    private readonly wanted: string | undefined,
    private readonly placeOf: (line: number) => string,
  ) {}

  add(tick: Tick, line?: number): void {
    const moves = this.movesOf(tick.asset);
    if (moves.isIgnored) return;
    const { last, recent, count } = moves;
    const { price } = tick;
    if (last) {
      const move = relativeMove(price, last.price);
      moves.steps += Math.abs(price - last.price);
      moves.relative += move;
      if (move > 0.02) moves.large++;
      if (count >= LAG) moves.lagged += relativeMove(price, recent[count % LAG]!);
      if (move > relativeMove(SMALLEST_JUMP, 1) && this.jumps.length < JUMPS_KEPT) {
        const isForward = tick.time >= last.time;
        this.jumps.push(
          isForward
            ? { tick, before: last.price, line }
            : { tick: last, before: price, line: moves.lastLine },
        );
      }
    }
    recent[moves.count++ % LAG] = price;
    moves.last = tick;
    moves.lastLine = line;
    moves.negative = Number.NaN;
  }

  /** One negative value far from its neighbours may be a bad row. A series that walks below zero is no price. */
  addNegative(asset: string, value: number, line: number): void {
    const moves = this.movesOf(asset);
    if (moves.isIgnored || this.options.values === "prices") return;
    const { last, negative, steps, count } = moves;
    const staysBelow = negative < 0 && negative !== value;
    const walksBelow = last !== undefined && last.price - value <= (10 * steps) / (count - 1);
    moves.negative = value;
    if (!staysBelow && !walksBelow) return;
    throw new InputError(
      `${this.placeOf(line)}: ${quote(asset)} turns negative (${value}), so it is not read as a price; ${LEVELS_REMEDY}`,
    );
  }

  refuseIfErratic(): void {
    for (const [asset, { count, large, relative, lagged }] of this.assets) {
      if (this.options.observesValues?.(asset)) continue;
      const move = relative / (count - 1);
      if (count < 50 || large < count / 4 || lagged / (count - LAG) > 1.25 * move) continue;
      throw new InputError(
        `${quote(asset)} does not move like a price: it jumps to and fro by ${Math.round(100 * move)}% a row, as when assets or orders are mixed; see --asset-column and --price-column, or pass --values prices to take it as it is`,
      );
    }
  }

  /** The largest first. */
  describeJumps(): string[] {
    const size = ({ tick, before }: Jump): number => relativeMove(tick.price, before);
    const notes = this.jumps
      .toSorted((a, b) => size(b) - size(a))
      .flatMap((jump) => this.describe(jump) ?? []);
    const rest = notes.length - JUMPS_NAMED;
    return rest > 0 ? [...notes.slice(0, JUMPS_NAMED), `${countOf(rest, "more jump")} of that kind`] : notes;
  }

  private describe({ tick: { asset, time, price }, before, line }: Jump): string | null {
    const { relative, count } = this.assets.get(asset)!;
    const usual = (relative - relativeMove(price, before)) / (count - 2);
    const factor = Math.max(price / before, before / price);
    if (!(Math.log(factor) > 8 * usual) && !(factor > 50 && usual < 0.3)) return null;
    const error = (round: number): number => Math.abs(Math.log(factor / round));
    const nearest = [...SPLITS, ...UNITS].reduce((best, round) =>
      error(round) < error(best) ? round : best,
    );
    // Real prices do move by a third, so the smallest split must be near exact, and it never comes in reverse.
    const isRound =
      nearest < 2
        ? price < before && error(nearest) < Math.min(0.01 + 2 * usual, 0.04)
        : error(nearest) < Math.min(0.03 + 3 * usual, 0.12);
    if (!isRound && factor < 2) return null;
    const split = nearest % 1 === 0 ? [nearest, 1] : [2 * nearest, 2];
    const cause = !isRound
      ? "may be a split, a change of unit or a bad price"
      : UNITS.includes(nearest)
        ? `looks like a change of unit, by ${nearest} times`
        : `looks like a ${(price < before ? split : split.reverse()).join("-for-")} split`;
    const when = new Date(time).toISOString().replace(/T00:00:00\.000Z$|\.000(?=Z)/, "");
    const place = line === undefined ? when : `${this.placeOf(line)} (${when})`;
    return `${place}: ${asset} goes from ${before} to ${price}, which ${cause}; unless it is a real move, adjust the prices`;
  }

  private movesOf(asset: string): AssetMoves {
    let moves = this.assets.get(asset);
    if (moves) return moves;
    const { values, isLevel } = this.options;
    const isIgnored = (this.wanted ?? asset) !== asset || values === "levels" || isLevel?.(asset) === true;
    const sums = { count: 0, steps: 0, relative: 0, lagged: 0, large: 0 };
    moves = {
      isIgnored,
      last: undefined,
      lastLine: undefined,
      negative: Number.NaN,
      recent: new Float64Array(LAG),
      ...sums,
    };
    this.assets.set(asset, moves);
    return moves;
  }
}

/** Near the absolute log return for a small move, but never above 2, so that one wild price counts for little. */
function relativeMove(price: number, before: number): number {
  return (2 * Math.abs(price - before)) / (price + before);
}
