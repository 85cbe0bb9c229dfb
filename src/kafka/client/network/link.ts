import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { rootCause, Unavailable } from "../kafkajs.js";
import type { Cluster } from "./cluster.js";
import { QUIET_TROUBLE, retryPause } from "./retry.js";

export interface CallOptions {
  /** For how long to try; by default until the link is closed. */
  readonly retryFor?: number;
  /** Retry only when the broker has said that it did nothing. */
  readonly atMostOnce?: boolean;
}

/** One job's calls to the cluster, under one retry policy: pause, ask who leads, and try again. */
export class Link {
  /** Why calls are failing; null while they are not. */
  trouble: string | null = null;
  private readonly closing: AbortController = new AbortController();
  readonly closed: AbortSignal = this.closing.signal;

  constructor(readonly cluster: Cluster) {
    setMaxListeners(0, this.closed);
  }

  async call<Result>(
    task: (cluster: Cluster) => Promise<Result>,
    options: CallOptions = {},
  ): Promise<Result> {
    const { retryFor = Number.POSITIVE_INFINITY, atMostOnce = false } = options;
    const { cluster, closed: signal } = this;
    const startedAt = performance.now();
    for (let failures = 0; ; failures++) {
      signal.throwIfAborted();
      try {
        const result = await this.within(startedAt + retryFor, task(cluster));
        this.trouble = null;
        return result;
      } catch (error) {
        signal.throwIfAborted();
        const fault = rootCause(error);
        const answered = fault.type !== undefined;
        // The markers of the last transaction are still being written, which takes a moment.
        const busy = fault.type === "CONCURRENT_TRANSACTIONS";
        const pause = busy ? Math.min(2 + failures ** 2, 250) : retryPause(failures);
        const waited = performance.now() - startedAt;
        if (!fault.retriable || (atMostOnce && !answered) || waited + pause >= retryFor) throw fault;
        if (waited > QUIET_TROUBLE && !busy) this.report(fault.message);
        if (!busy) cluster.refresh().catch(() => undefined);
        await sleep(pause, undefined, { signal });
      }
    }
  }

  /** Marks the link as failing until a call next succeeds. */
  report(reason: string): void {
    this.trouble = this.cluster.unreachable ?? reason;
    this.cluster.listener?.trouble(this.trouble);
  }

  /** Fails the calls in progress, and all later ones. The connections stay, since other links share them. */
  close(): void {
    this.closing.abort();
  }

  private within<Result>(deadline: number, attempt: Promise<Result>): Promise<Result> {
    const { closed } = this;
    let timer: NodeJS.Timeout | undefined;
    let abort: () => void;
    return new Promise<Result>((resolve, reject) => {
      abort = () => reject(closed.reason);
      closed.addEventListener("abort", abort);
      if (deadline < Number.POSITIVE_INFINITY)
        timer = setTimeout(() => reject(new Unavailable("no answer in time")), deadline - performance.now());
      attempt.then(resolve, reject);
    }).finally(() => {
      clearTimeout(timer);
      closed.removeEventListener("abort", abort);
    });
  }
}
