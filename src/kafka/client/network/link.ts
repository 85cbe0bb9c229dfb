import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../../../market/duration.js";
import { type ConnectionOptions, rootCause } from "../kafkajs.js";
import { Session } from "./session.js";

export const REQUEST_TIMEOUT = 15 * SECOND;
const LONGEST_BACKOFF = SECOND;
/** Failures shorter than this are not reported: they are routine while a leader or coordinator moves. */
const QUIET_TROUBLE = SECOND;

export interface LinkOptions {
  readonly access: ConnectionOptions;
  readonly tickTopic: string;
  /** Called for each failed attempt, once calls have been failing for `QUIET_TROUBLE`. */
  readonly onTrouble?: (message: string) => void;
}

export interface CallOptions {
  /** For how long to retry; by default until the link is closed. */
  readonly retryFor?: number;
  /** The time limit of one attempt. */
  readonly timeout?: number;
  /** Retry only when the broker has said that it did nothing. */
  readonly atMostOnce?: boolean;
}

/** Makes calls to the cluster under one retry policy: back off, then try again on new connections. */
export class Link {
  /** Why calls are failing; null while they are not. */
  trouble: string | null = null;
  private session: Session | undefined;
  private sessions: number = 0;
  private readonly closing: AbortController = new AbortController();

  constructor(private readonly options: LinkOptions) {}

  async call<Result>(
    task: (session: Session) => Promise<Result>,
    options: CallOptions = {},
  ): Promise<Result> {
    const { retryFor = Number.POSITIVE_INFINITY, timeout = REQUEST_TIMEOUT, atMostOnce = false } = options;
    const { signal } = this.closing;
    const startedAt = performance.now();
    for (let backoff = 1; ; backoff = Math.min(2 * backoff, LONGEST_BACKOFF)) {
      signal.throwIfAborted();
      const session = this.currentSession();
      try {
        const result = await session.run(task, Math.min(timeout, retryFor));
        this.trouble = null;
        return result;
      } catch (error) {
        signal.throwIfAborted();
        const fault = rootCause(error);
        const answered = fault.type !== undefined;
        // The markers of the last transaction are still being written, which takes a moment.
        const busy = fault.type === "CONCURRENT_TRANSACTIONS";
        if (!answered || (fault.retriable && !busy)) this.drop(session, fault.message);
        const waited = performance.now() - startedAt;
        if (!fault.retriable || (atMostOnce && !answered) || waited >= retryFor) throw fault;
        if (waited > QUIET_TROUBLE) this.report(fault.message);
        await sleep(busy ? Math.max(2, backoff / 4) : Math.max(20, backoff), undefined, { signal });
      }
    }
  }

  /** Marks the link as failing until a call next succeeds. */
  report(reason: string): void {
    this.trouble = describeTrouble(this.options.access, reason);
    this.options.onTrouble?.(this.trouble);
  }

  /** Fails the calls in progress, and all later ones. */
  close(): void {
    this.closing.abort();
    this.session?.end("closed");
  }

  private currentSession(): Session {
    if (this.session === undefined) {
      const { access, tickTopic } = this.options;
      const seed = access.brokers[this.sessions++ % access.brokers.length]!;
      this.session = new Session({ ...access, brokers: [seed] }, tickTopic);
    }
    return this.session;
  }

  private drop(session: Session, reason: string): void {
    session.end(reason);
    if (this.session === session) this.session = undefined;
  }
}

export function describeTrouble(access: ConnectionOptions, reason: string): string {
  return `Kafka at ${access.brokers.join(", ")} is not available: ${reason}`;
}
