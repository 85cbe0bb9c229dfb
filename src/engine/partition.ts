import type { RejectionReason, Tick, Unreadable } from "../market/tick.js";
import type { Command } from "./commands/commands.js";
import type { RiskEvent } from "./events/events.js";

export type Input = Tick | Unreadable | Command;

export interface Batch {
  readonly inputs: readonly Input[];
  /** Wall time in epoch milliseconds. Left out in a replay, where no timer runs. */
  readonly now?: number;
  /** Nothing more is waiting, so the bars of quiet assets may close. */
  readonly caughtUp?: boolean;
  /** The input has ended for good, so every open bar closes. */
  readonly last?: boolean;
}

export interface Publication {
  readonly event: RiskEvent;
  /** With a forecast: the state behind it, from which any instance can answer queries. */
  readonly snapshot?: readonly number[];
  /** With a forecast, in a backtest: how the one before it fared. */
  readonly score?: { readonly probability: number; readonly logDensity: number };
  /** Likewise, the outlook's periods that have just ended. */
  readonly outlookScores?: readonly OutlookScore[];
}

/** How the outlook fared over one period. */
export interface OutlookScore {
  readonly horizon: string;
  readonly from: number;
  readonly until: number;
  readonly change: number;
  /** The VaR of each level at `from`, for a fall and for a rise. */
  readonly limits: readonly { readonly level: number; readonly left: number; readonly right: number }[];
}

export interface Rejection {
  /** The place in the batch's inputs; null for a tick of an earlier batch that has since proved a bad print. */
  readonly index: number | null;
  readonly reason: RejectionReason;
  readonly detail: string;
  readonly message: string;
  readonly asset: string | null;
}

export interface RefitReport {
  readonly name: string;
  readonly outcome: "accepted" | "rejected" | "failed";
  readonly reason: string | null;
  /** How many bars after its schedule the result was taken up. */
  readonly delayBars: number;
}

/** The answer to a command that named a `request`. It goes to the caller alone, after the batch's events. */
export interface Reply {
  readonly request: string;
  readonly portfolio: string;
  readonly refusal?: "invalid" | "missing" | "conflict";
  readonly body: object;
}

/** All that a batch gave. None of it may be shown to a client before it is committed. */
export interface Outcome {
  readonly publications: Publication[];
  readonly rejections: Rejection[];
  readonly refits: RefitReport[];
  /** Commands for other partitions, to be committed with the rest. Empty on a sole partition. */
  readonly forwarded: Command[];
  readonly replies: Reply[];
  /** Ticks read, accepted or not. */
  ticks: number;
}

export function emptyOutcome(): Outcome {
  return { publications: [], rejections: [], refits: [], forwarded: [], replies: [], ticks: 0 };
}

/** One key of stored state. A null value deletes the key. */
export interface StateRecord {
  readonly key: string;
  readonly value: Uint8Array | null;
}

/** The engine for one share of the assets. It does no I/O and reads no clock. */
export interface Partition {
  /** One call at a time. After a failure, discard the partition and restore it. */
  process(batch: Batch): Promise<Outcome>;
  /** The state changed since the last call, to be committed with the outcomes since then. */
  takeChanges(): StateRecord[];
  /** The wall time at which an empty, caught-up batch would have work to do; Infinity if never. */
  nextDeadline(): number;
  hasAsset(asset: string): boolean;
  assetNames(): Iterable<string>;
  /** For a partition opened `inSteps`: restores a few more assets, and says whether any are left. */
  restoreMore(): boolean;
  close(): void;
}

export interface PartitionOrigin {
  /** The latest value of every stored key. */
  readonly state: ReadonlyMap<string, Uint8Array>;
  readonly now: number;
  /** Whether an asset or portfolio belongs here. Left out on a sole partition. */
  readonly owns?: (name: string) => boolean;
  /** Leaves the assets to `restoreMore`. */
  readonly inSteps?: boolean;
}

/** Throws an `InputError` if the state is damaged, too new, or at odds with the settings. */
export type OpenPartition = (origin: PartitionOrigin) => Partition;

/** Opens a partition with pauses, since a large one takes long enough for probes and heartbeats to be missed. */
export async function openInSteps(
  open: OpenPartition,
  origin: PartitionOrigin,
  pause: () => Promise<unknown>,
): Promise<Partition> {
  const partition = open({ ...origin, inSteps: true });
  try {
    while (partition.restoreMore()) await pause();
  } catch (error) {
    partition.close();
    throw error;
  }
  return partition;
}
