import type { RiskEvent } from "../engine/events/events.js";
import type { Channel, ResumePoint } from "../server/protocol.js";

export interface StreamOptions {
  /** The service, such as `http://127.0.0.1:8080`. */
  readonly url: string;
  readonly token?: string;
  /** `forecast` and `alert` unless given. */
  readonly channels?: readonly Channel[];
  /** Asset names and portfolio ids, in which `*` stands for any text. All unless given. */
  readonly assets?: readonly string[];
  /** The `positions()` of an earlier stream, to carry on from. */
  readonly resume?: readonly ResumePoint[];
  /** A connection silent for this long is replaced. Keep it above the service's heartbeat. Default 25,000. */
  readonly silenceMs?: number;
  /** Each event, in order for its asset, with those that a reconnection repeats left out. */
  onEvent(event: RiskEvent): void;
  /** Called for changes in the stream itself, such as a reconnection or missed events. */
  onNotice?(notice: Notice): void;
}

export type Notice =
  | { readonly type: "connected" }
  | { readonly type: "disconnected"; readonly reason: string; readonly retryInMs: number }
  | { readonly type: "heartbeat"; readonly time: string; readonly ready: boolean }
  /** The client read too slowly, so forecasts gave way to newer ones. */
  | { readonly type: "conflated"; readonly skipped: number }
  | ResumeFailed
  /** Trying again would not help, so the stream has ended. */
  | { readonly type: "refused"; readonly cause: "token" | "request"; readonly message: string };

/** Events of this asset or portfolio were missed. Its latest one follows, if it has any.
 * With neither, alerts may have been missed: `/v1/alerts?from=` has them. */
export interface ResumeFailed {
  readonly type: "resume-failed";
  readonly asset?: string;
  readonly portfolio?: string;
  /**
   * `expired`: the service no longer keeps them. `unknown`: it has not reached that seq, as after a fresh
   * start. `new`: the asset first appeared during the break. `too-many`: it did not fit in the request.
   */
  readonly reason: "expired" | "unknown" | "new" | "too-many";
}

export interface Stream {
  /** The last seq received for each asset and portfolio. */
  positions(): ResumePoint[];
  close(): void;
}
