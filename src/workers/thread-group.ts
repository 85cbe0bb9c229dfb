import { Piscina } from "piscina";
import type { Job } from "./worker.js";

/** A task that kills or hangs its worker gets one more try on the replacement. */
const ATTEMPTS = 2;

export interface ThreadGroupOptions {
  readonly filename: string;
  readonly threads: number;
  /** Whether to start the threads now, rather than with the first task. */
  readonly eager: boolean;
  /** A task that runs longer than this is taken to hang, and its worker is replaced. */
  readonly timeout: number;
  /** Scheduling priority below the main thread's, where the platform allows it. */
  readonly niceness: number;
}

/**
 * Worker threads with their own first-in, first-out queue. A task's input is built only when a thread is
 * free, so waiting tasks take little memory.
 */
export class ThreadGroup {
  private readonly pool: Piscina;
  private readonly waiting: Set<() => void> = new Set();
  private free: number;
  private isClosed: boolean = false;

  constructor(private readonly options: ThreadGroupOptions) {
    this.free = options.threads;
    this.pool = new Piscina({
      filename: options.filename,
      minThreads: options.eager ? options.threads : 0,
      maxThreads: options.threads,
      idleTimeout: Number.POSITIVE_INFINITY,
      niceIncrement: options.niceness,
      recordTiming: false,
      // A thread does not inherit `process.setSourceMapsEnabled`.
      ...(process.sourceMapsEnabled && { execArgv: ["--enable-source-maps"] }),
    });
    // A worker that dies between tasks is replaced by the pool; without a listener it would end the process.
    this.pool.on("error", () => {});
  }

  get queued(): number {
    return this.waiting.size;
  }

  /** Gives the result and the seconds that it took, not counting the queue. */
  async run(prepare: () => Job, signal?: AbortSignal): Promise<{ result: unknown; seconds: number }> {
    if (this.free > 0) this.free--;
    else await new Promise<void>((resolve) => this.waiting.add(resolve));
    try {
      signal?.throwIfAborted();
      const startedAt = performance.now();
      const result = await this.attempt(prepare(), ATTEMPTS);
      return { result, seconds: (performance.now() - startedAt) / 1000 };
    } finally {
      this.releaseThread();
    }
  }

  close(): Promise<void> {
    this.isClosed = true;
    return this.pool.destroy();
  }

  private async attempt(job: Job, attemptsLeft: number): Promise<unknown> {
    if (this.isClosed) throw new Error("the worker pool is closed");
    const timeout = AbortSignal.timeout(this.options.timeout);
    try {
      return await this.pool.run(job, { signal: timeout });
    } catch (error) {
      if (attemptsLeft > 1) return this.attempt(job, attemptsLeft - 1);
      throw timeout.aborted ? new Error(`the worker did not finish in ${this.options.timeout} ms`) : error;
    }
  }

  private releaseThread(): void {
    const [next] = this.waiting;
    if (next === undefined) this.free++;
    else {
      this.waiting.delete(next);
      next();
    }
  }
}
