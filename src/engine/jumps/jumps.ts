import { z } from "zod";
import type { Changes } from "../../market/changes.js";
import { DAY } from "../../market/duration.js";
import type { Suspicion } from "../events/event-parts.js";
import { formatInstant } from "../events/instant.js";

const MOST_KEPT = 8;
const KEPT_FOR = 366 * DAY;
/** A bad print is back within this many bars. A large one on intraday bars is watched for longer. */
const BARS_IN_DOUBT = 3;
const LARGE = { move: 0.05, bars: 60 };
/** A likely split stays in doubt for this long, unless it is declared or undone. */
const SPLIT_IN_DOUBT = 30 * DAY;
/** In usual moves. After a real crash the market is wild, while at a wrong price it goes on as before. */
const WILD = 3;
/** How exactly a move must be reversed: in usual moves, but between these shares of the move. */
const UNDONE = { usualMoves: 1.5, least: 0.02, most: 0.1 };

const doubtSchema = z.object({
  cause: z.enum(["jump", "split", "unit"]),
  /** The part of the move that is taken to be false. */
  guess: z.number(),
  /** The asset's usual move before it. */
  usual: z.number(),
  bars: z.int(),
  /** A large gap is watched in case it is undone, but the `gap` rule is what tells of it. */
  isTold: z.boolean(),
});

const jumpSchema = z.object({
  /** The times of the prices on each side, and the end of its bar. */
  from: z.number(),
  to: z.number(),
  end: z.number(),
  /** Its row of the window; null across a gap. */
  row: z.int().nullable(),
  /** As the prices show it, and as it was learned. */
  unadjusted: z.number(),
  /** Whether it was a split that was declared after its bar. */
  isLateSplit: z.literal(true).optional(),
  move: z.number(),
  /** The version of the parameters, and the count of scored forecasts, before it. */
  version: z.int(),
  scored: z.int(),
  doubt: doubtSchema.nullable(),
});

export const jumpsSchema = z.array(jumpSchema);

export type Jump = z.infer<typeof jumpSchema>;
export type Doubt = z.infer<typeof doubtSchema>;

/** An asset's recent large moves, kept so that one which proves false can be taken back. Oldest first. */
export class Jumps {
  constructor(public list: Jump[] = []) {}

  add(jump: Jump): void {
    if (this.list.push(jump) <= MOST_KEPT) return;
    this.list.splice(
      Math.max(
        0,
        this.list.findIndex(({ doubt }) => doubt === null),
      ),
      1,
    );
  }

  keepOnly(isKept: (jump: Jump) => boolean): void {
    this.list = this.list.filter(isKept);
  }

  /** The jump in doubt that this move reverses, if any. */
  undoneBy(move: number): Jump | undefined {
    return this.list.findLast(({ doubt }) => {
      if (doubt === null) return false;
      const size = Math.abs(doubt.guess);
      const drift = UNDONE.usualMoves * doubt.usual * Math.sqrt(Math.min(doubt.bars + 2, BARS_IN_DOUBT));
      return (
        Math.abs(move + doubt.guess) <= Math.min(Math.max(drift, UNDONE.least * size), UNDONE.most * size)
      );
    });
  }

  /** Ends the doubts that a bar with this return has outlasted or borne out. `move` is 0 across a gap. */
  age(
    end: number,
    move: number,
    { bar, changes }: { readonly bar: number; readonly changes: Changes },
  ): void {
    for (const jump of this.list) {
      const { doubt } = jump;
      if (doubt === null) continue;
      const isLarge = changes === "log" && Math.abs(doubt.guess) >= LARGE.move;
      const watched = isLarge && bar < DAY ? LARGE.bars : BARS_IN_DOUBT;
      const isOver =
        ++doubt.bars >= watched || (doubt.cause === "jump" && Math.abs(move) > WILD * doubt.usual);
      if (isOver && (doubt.cause === "jump" || end - jump.end > SPLIT_IN_DOUBT)) jump.doubt = null;
    }
    this.keepOnly((jump) => end - jump.end <= KEPT_FOR);
  }

  /** The oldest jump that the asset's figures must own to. */
  get suspect(): (Jump & { doubt: Doubt }) | undefined {
    return this.list.find((jump): jump is Jump & { doubt: Doubt } => jump.doubt?.isTold === true);
  }

  /** A lone jump is taken back by the next bar far more often than once in a hundred. 0 if this bar had none. */
  reversalAfter(end: number): number {
    const jump = this.list.at(-1);
    return jump?.end === end && jump.doubt?.cause === "jump" && jump.doubt.isTold ? -jump.move : 0;
  }

  suspicion(): Suspicion | undefined {
    const { suspect } = this;
    if (suspect === undefined) return undefined;
    const { cause, guess } = suspect.doubt;
    const since = formatInstant(suspect.end);
    return cause === "jump"
      ? { cause, since }
      : { cause, since, ratio: Number(Math.exp(-guess).toPrecision(6)) };
  }
}
