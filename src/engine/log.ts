import type { Observable } from "rxjs";
import type { Following } from "./following.js";
import type { Input, OpenPartition, Outcome, Publication, Rejection, Reply } from "./partition.js";

/** A committed event, serialised once. */
export interface Published extends Publication {
  readonly json: string;
}

export interface Delivery {
  readonly published: readonly Published[];
  readonly replies?: readonly Reply[];
  /** Read back at start-up to fill the view, rather than newly committed. */
  readonly retained: boolean;
  /** Wall time at which the input behind these events reached its owner, where known. */
  readonly receivedAt?: number;
}

export interface LogHealth {
  /** False while restoring, or when cut off from the broker. */
  readonly ready: boolean;
  /** False when there is work but no progress, so that only a restart would help. */
  readonly alive: boolean;
  readonly detail: string;
  /** Input records not yet committed, by partition owned here. */
  readonly lag: ReadonlyMap<number, number>;
  /** Of several instances, true of the one that does what must be done once. Left out where there is only one. */
  readonly leads?: boolean;
  /** Input records that the broker deleted before they were read, since the start. */
  readonly lostRecords?: number;
  /** The store was put in place from a copy, so clients may have seen events that it does not hold. */
  readonly isCopy?: boolean;
  /** Assets whose ticks have come on more than one partition. */
  readonly splitAssets?: number;
}

/**
 * Restores the engine, feeds it batches, and commits events, changed state and input position as one.
 * Subscribe before `start`.
 */
export interface Log {
  /**
   * Committed events of every asset, whoever owns it, in order for each asset. It opens with what is
   * retained: at least each asset's latest forecast or status, its parameters, its firing alerts and each
   * portfolio's latest event, and some recent history. It errors when the log cannot go on.
   */
  readonly deliveries: Observable<Delivery>;
  /** What this instance itself has committed, once each: for metrics. */
  readonly commits: Observable<Outcome>;
  /** For the record and the receivers. */
  readonly following: Following;
  start(): Promise<void>;
  /**
   * Resolves once the inputs are durable, with the rejections known by then. The embedded log skips
   * inputs already committed under the same `retryKey`, and reports them as duplicates.
   */
  append(inputs: readonly Input[], retryKey?: string): Promise<readonly Rejection[]>;
  /** The latest rejected messages, oldest first. */
  recentRejections(): readonly Rejection[];
  health(): LogHealth;
  /** The assets of the partitions that are processed here. */
  ownAssets(): string[];
  /**
   * Commits what is under way, and restores the engine under other settings. Input waits meanwhile. Check
   * first that they suit `ownAssets`.
   */
  reopen(openPartition: OpenPartition): Promise<void>;
  /** Drains, commits and lets go. `last` runs after the final commit, while notes can still be written. */
  stop(last?: () => Promise<void>): Promise<void>;
}
