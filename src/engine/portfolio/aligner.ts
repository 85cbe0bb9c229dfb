import { z } from "zod";
import type { Changes } from "../../market/changes.js";
import type { StateRecord } from "../partition.js";
import { BarQueue, Journal, type WaitingBar } from "./backlog.js";
import { learnableReturn, STALE_BARS, standsStill } from "./book/closed-markets.js";
import { moveOf } from "./book/valuation.js";

/** How far one member may run ahead of another. */
const MAX_BACKLOG_BARS = 100_000;
const MAX_BACKLOG_CELLS = 2_000_000;

const trackSchema = z.object({
  asset: z.string(),
  /** Aligned bars since it last had one. A new member starts at `STALE_BARS`. */
  silence: z.int(),
  /** The log return of bars that came too late, which its next bar takes up. */
  carry: z.number(),
});

export const alignerStateSchema = z.object({
  closed: z.number().nullable(),
  startedAfter: z.number().nullish(),
  tracks: z.array(trackSchema),
});

export type AlignerState = z.infer<typeof alignerStateSchema>;

interface Track extends z.infer<typeof trackSchema> {
  readonly queue: BarQueue;
}

/** The members' bars with one end, in the order of the members. */
export interface AlignedBar {
  readonly end: number;
  readonly bars: readonly (WaitingBar | undefined)[];
  readonly missing: string[];
  /** Whether any member has a return. None has across a session gap. */
  readonly hasNews: boolean;
  /** Simple returns at the last prices: 0 for a missing member, NaN for a first bar or a session gap. */
  readonly gains: Float64Array;
  /** What a model may learn from: the gains, with NaN for a closed market and less of the move that ends a pause. */
  readonly returns: Float64Array;
}

/** Whether the papers' models have anything to learn from it. */
export function isObserved({ bars, returns }: AlignedBar): boolean {
  return bars.some((bar, member) => bar !== undefined && !Number.isNaN(returns[member]));
}

/**
 * Lines members' bars up by their end. A bar is complete once every member has reported it or a later
 * one, so the result does not depend on how the members' reports interleave.
 */
export class Aligner {
  /** The end of the last aligned bar. */
  closed: number = -Infinity;
  /** The end of the history that it carried on from. Gains until then are not the portfolio's. */
  private startedAfter: number | null = null;
  private tracks: Map<string, Track> = new Map();
  private readonly journal: Journal;
  /** Members with no bar waiting. */
  private behind: number = 0;
  private overfull: boolean = false;
  private completedAt: number = -Infinity;

  constructor(id: string, members: readonly string[]) {
    this.journal = new Journal(id);
    this.setMembers(members);
  }

  /** Whether the oldest bar is complete, or the backlog has no room to wait longer. */
  get isReady(): boolean {
    return !this.isEmpty && (this.behind === 0 || this.overfull);
  }

  get isEmpty(): boolean {
    return this.behind === this.tracks.size;
  }

  setMembers(members: readonly string[]): void {
    const trackOf = (asset: string): Track =>
      this.tracks.get(asset) ?? { asset, silence: STALE_BARS, carry: 0, queue: new BarQueue() };
    this.tracks = new Map(members.map((asset) => [asset, trackOf(asset)]));
    this.recount();
  }

  /** The end of the member's oldest waiting bar, or Infinity. */
  waitingFrom(asset: string): number {
    return this.tracks.get(asset)?.queue.oldest?.end ?? Infinity;
  }

  /** Carries on from a history whose last bar has this end, which no waiting bar may precede. */
  startAfter(end: number): void {
    this.closed = end;
    this.startedAfter = end;
  }

  /** Takes in a member that has a history, and those of its bars that come after `closed` and before any that wait. */
  resume(asset: string, bars: readonly WaitingBar[], isCurrent: boolean): void {
    const track = this.tracks.get(asset)!;
    if (isCurrent) track.silence = 0;
    track.queue.prepend(bars);
    for (const bar of bars) this.journal.add(bar, this.closed);
    this.recount();
  }

  add(bar: WaitingBar): void {
    const track = this.tracks.get(bar.asset);
    if (track === undefined || bar.end <= (track.queue.newest?.end ?? -Infinity)) return;
    if (bar.end <= this.closed) {
      if (track.silence < STALE_BARS && bar.end > (this.startedAfter ?? -Infinity))
        track.carry += bar.return ?? 0;
      return;
    }
    if (track.queue.length === 0) this.behind--;
    track.queue.push(bar);
    this.overfull ||= track.queue.length > this.capacity;
    this.journal.add(bar, this.closed);
  }

  /**
   * When to stop waiting for the oldest bar. Anything that adds to it, or completes an earlier one, shows
   * that history is still loading and restarts the wait.
   */
  deadline(patience: number, closesApart: boolean): number {
    if (this.isEmpty) return Infinity;
    const end = this.oldestEnd();
    // Where markets close at different times, the last of them cannot report before the bar's end.
    let activeAt = Math.max(this.completedAt, closesApart ? end : -Infinity);
    for (const { queue } of this.tracks.values()) {
      if (queue.oldest?.end === end) activeAt = Math.max(activeAt, queue.oldest.arrivedAt);
    }
    // A few members with a fast clock must not close a bar that is still to come, making the rest late.
    return Math.max(activeAt + patience, 2 * this.behind >= this.tracks.size ? end : -Infinity);
  }

  /** The oldest bar, complete or not. There must be one. */
  take(now: number, isDaily: boolean, changesOf: (asset: string) => Changes = () => "log"): AlignedBar {
    if (this.behind === 0) this.completedAt = now;
    const end = this.oldestEnd();
    const bars: (WaitingBar | undefined)[] = [];
    const missing: string[] = [];
    const gains = new Float64Array(this.tracks.size);
    const returns = new Float64Array(this.tracks.size);
    let member = 0;
    let hasNews = false;
    for (const track of this.tracks.values()) {
      const bar = track.queue.oldest;
      bars.push(bar?.end === end ? bar : undefined);
      if (bar?.end === end) {
        gains[member] = moveOf(changesOf(track.asset), (bar.return ?? Number.NaN) + track.carry);
        returns[member] = learnableReturn(gains[member]!, track.silence, isDaily);
        hasNews ||= bar.return !== null;
        Object.assign(track, { silence: 0, carry: 0 });
        track.queue.dropOldest();
      } else {
        missing.push(track.asset);
        returns[member] = learnableReturn(null, track.silence++, isDaily);
      }
      member++;
    }
    this.closed = end;
    this.recount();
    const reported = gains.map((gain, place) => (bars[place] ? gain : Number.NaN));
    const observed = standsStill(reported, isDaily) ? returns.map((value) => value || Number.NaN) : returns;
    return { end, bars, missing, hasNews, gains, returns: observed };
  }

  save(changes: StateRecord[]): AlignerState {
    this.journal.save(changes, this.closed);
    const tracks = [...this.tracks.values()].map(({ queue: _, ...track }) => track);
    return {
      closed: Number.isFinite(this.closed) ? this.closed : null,
      startedAfter: this.startedAfter,
      tracks,
    };
  }

  load(
    stored: AlignerState,
    state: ReadonlyMap<string, Uint8Array>,
    journal: readonly number[],
    now: number,
  ): void {
    this.closed = stored.closed ?? -Infinity;
    this.startedAfter = stored.startedAfter ?? null;
    this.tracks = new Map(stored.tracks.map((track) => [track.asset, { ...track, queue: new BarQueue() }]));
    for (const bar of this.journal.load(state, journal, now).sort((a, b) => a.end - b.end)) {
      const queue = this.tracks.get(bar.asset)?.queue;
      if (queue && bar.end > (queue.newest?.end ?? this.closed)) queue.push(bar);
    }
    this.recount();
  }

  erase(changes: StateRecord[]): void {
    this.journal.save(changes, Infinity);
  }

  private get capacity(): number {
    return Math.min(MAX_BACKLOG_BARS, MAX_BACKLOG_CELLS / this.tracks.size);
  }

  private oldestEnd(): number {
    let end = Infinity;
    for (const { queue } of this.tracks.values()) end = Math.min(end, queue.oldest?.end ?? Infinity);
    return end;
  }

  private recount(): void {
    this.behind = 0;
    this.overfull = false;
    for (const { queue } of this.tracks.values()) {
      if (queue.length === 0) this.behind++;
      this.overfull ||= queue.length > this.capacity;
    }
  }
}
