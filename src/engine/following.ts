import type { Observable } from "rxjs";
import type { RiskEvent } from "./events/events.js";

export interface LoggedEvent {
  readonly event: RiskEvent;
  readonly json: string;
  /** The wall time of its commit. */
  readonly committedAt: number;
}

export interface LoggedBatch {
  readonly events: readonly LoggedEvent[];
  /** Following from here gives what comes after these events. Only the log can read it. */
  readonly position: string;
  /** The position asked for belongs to topics that are gone, so reading has started over. */
  readonly startsOver?: boolean;
}

export interface FollowRequest {
  /** Without `from`, every event is read from the oldest kept, and alerts from when this instance started. */
  readonly only: "alerts" | null;
  readonly from: string | undefined;
  readonly signal: AbortSignal;
  /** The next batch waits for it. It must not reject. */
  take(batch: LoggedBatch): Promise<void>;
}

/** Small texts that every instance sees and that outlast them all: silences, and what receivers are owed. */
export interface Notes {
  /** Those whose keys start with `prefix`. */
  read(prefix: string): Map<string, string>;
  /** Resolves once they are durable. Null deletes a key. After a failure, only leading ones may be stored. */
  write(changes: ReadonlyMap<string, string | null>): Promise<void>;
  /** Resolves once `read` shows all that any instance wrote before the call. */
  refresh(): Promise<void>;
}

/** For those who must see every committed event at least once, whatever crashes. Use it once the log is ready. */
export interface Following {
  /** Resolves when it has caught up, and goes on until the signal aborts or the log stops. */
  follow(request: FollowRequest): Promise<void>;
  readonly notes: Notes;
  /** True on one instance at a time, but for a moment when that changes. */
  readonly leading: Observable<boolean>;
}
