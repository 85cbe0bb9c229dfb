import { type Changes, changeBetween, isValue } from "./changes.js";
import type { Tick } from "./tick.js";

/** Price changes seen before any tick can be called off-market. */
const MOVES_TO_LEARN = 20;
const LEARNING_RATE = 0.02;
const OFF_MARKET_MOVES = 15;
/** No move smaller than this share of the price is suspect, however quiet the market. A level has no such share. */
const SMALLEST_SUSPECT_MOVE = 0.002;
/** More prints than this at the new level are the market, and as many back at the old one disown them. */
const WITNESSES = 3;
/** A print is back when it is within this share of the jump. Irrational, so that no price grid ties. */
const BACK_WITHIN = 1 / Math.PI;

export interface PrintVerdicts {
  keep(tick: Tick): void;
  disown(tick: Tick, marketPrice: number): void;
}

export interface PrintFilterState {
  readonly price: number;
  readonly typicalMove: number;
  readonly moves: number;
  readonly doubted: readonly Tick[];
}

/**
 * Holds back an off-market tick until the ticks after it show whether the market went there.
 * Only evidence drops a tick: `settle`, called before its bar closes, keeps it if there is none.
 */
export class PrintFilter {
  /** Before the first tick, a value at which the asset cannot stand. */
  private price: number;
  typicalMove: number = 0;
  private moves: number = 0;
  /** The first off-market tick and every tick since. */
  private doubted: Tick[] = [];

  constructor(private readonly changes: Changes) {
    this.price = changes === "absolute" ? Number.MAX_VALUE : 0;
  }

  /** The time of the oldest tick held back; Infinity if there is none. */
  get doubtedSince(): number {
    return this.doubted.length === 0 ? Number.POSITIVE_INFINITY : this.doubted[0]!.time;
  }

  /** Ticks must come in time order. */
  judge(tick: Tick, verdicts: PrintVerdicts): void {
    if (this.doubted.length === 0 && !this.isOffMarket(this.price, tick.price)) {
      this.keep(tick, verdicts);
      return;
    }
    this.doubted.push(tick);
    const back = this.doubtedBack();
    const away = back.filter((isBack) => !isBack).length;
    const backInARow = back.length - 1 - back.lastIndexOf(false);
    if (away > WITNESSES || backInARow >= WITNESSES) this.settle(verdicts);
  }

  /** Whether a straggler is off-market from the price `before` it, at which the market still is. */
  disowns(straggler: Tick, before: number): boolean {
    const latest = this.doubted.at(-1)?.price ?? this.price;
    return this.isOffMarket(before, straggler.price) && this.isBack(before, straggler.price, latest);
  }

  /** Decides on what is known: the latest tick says where the market is. */
  settle(verdicts: PrintVerdicts): void {
    const back = this.doubtedBack();
    const marketPrice = this.price;
    for (const [index, tick] of this.doubted.splice(0).entries()) {
      if (back.at(-1) && !back[index]) verdicts.disown(tick, marketPrice);
      else this.keep(tick, verdicts);
    }
  }

  save(): PrintFilterState {
    return { price: this.price, typicalMove: this.typicalMove, moves: this.moves, doubted: this.doubted };
  }

  load(state: PrintFilterState): void {
    this.price = state.price;
    this.typicalMove = state.typicalMove;
    this.moves = state.moves;
    this.doubted = [...state.doubted];
  }

  private isOffMarket(market: number, price: number): boolean {
    const move = this.moveBetween(market, price);
    return (
      (move > SMALLEST_SUSPECT_MOVE || this.changes === "absolute") &&
      move > OFF_MARKET_MOVES * this.typicalMove &&
      this.moves >= MOVES_TO_LEARN
    );
  }

  private doubtedBack(): boolean[] {
    return this.doubted.map(({ price }) => this.isBack(this.price, this.doubted[0]!.price, price));
  }

  private isBack(market: number, suspect: number, price: number): boolean {
    const jump = this.moveBetween(market, suspect);
    return !this.isOffMarket(market, price) && this.moveBetween(market, price) < BACK_WITHIN * jump;
  }

  private keep(tick: Tick, verdicts: PrintVerdicts): void {
    const move = isValue(this.changes, this.price) ? this.moveBetween(this.price, tick.price) : 0;
    if (move > 0) {
      if (this.moves < MOVES_TO_LEARN) this.typicalMove += (move - this.typicalMove) / ++this.moves;
      else {
        // One overnight jump must not blind the filter for the rest of the morning.
        const capped = Math.min(move, OFF_MARKET_MOVES * this.typicalMove);
        this.typicalMove += LEARNING_RATE * (capped - this.typicalMove);
      }
    }
    this.price = tick.price;
    verdicts.keep(tick);
  }

  /** For a price, close to the absolute log return for small moves, at most 1, and free of a logarithm. */
  private moveBetween(from: number, to: number): number {
    if (this.changes === "absolute") return Math.abs(changeBetween("absolute", from, to));
    return Math.abs(to - from) / Math.max(from, to);
  }
}
