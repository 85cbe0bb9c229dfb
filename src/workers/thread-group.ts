import { Thread } from "./thread.js";
import type { Job } from "./worker.js";

/** A task that kills or hangs its worker gets one more try on the replacement. */
const ATTEMPTS = 2;

export interface ThreadGroupOptions {
  readonly filename: string;
  readonly threads: number;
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
  private readonly threads: Set<Thread> = new Set();
  private readonly idle: Thread[] = [];
  private readonly waiting: Set<() => void> = new Set();
  private free: number;
  private isClosed: boolean = false;

  constructor(private readonly options: ThreadGroupOptions) {
    this.free = options.threads;
  }

  get queued(): number {
    return this.waiting.size;
  }

  /** Starts the threads now, rather than with the first tasks. */
  start(): void {
    while (!this.isClosed && this.threads.size < this.options.threads) this.idle.push(this.newThread());
  }

  /**
   * Gives the result and the seconds that it took, not counting the queue. A task whose `signal` aborts is
   * passed over if it is waiting, and has its thread ended if it is running.
   */
  async run(prepare: () => Job, signal?: AbortSignal): Promise<{ result: unknown; seconds: number }> {
    if (this.free > 0) this.free--;
    else await new Promise<void>((resolve) => this.waiting.add(resolve));
    try {
      signal?.throwIfAborted();
      const startedAt = performance.now();
      const result = await this.attempt(prepare(), ATTEMPTS, signal);
      return { result, seconds: (performance.now() - startedAt) / 1000 };
    } finally {
      this.releaseThread();
    }
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all(Array.from(this.threads, (thread) => thread.end()));
  }

  private async attempt(job: Job, attemptsLeft: number, signal?: AbortSignal): Promise<unknown> {
    this.checkWanted(signal);
    const thread = this.idle.pop() ?? this.newThread();
    await thread.loaded;
    const ending = new AbortController();
    const end = (): void => ending.abort();
    const timer = setTimeout(end, this.options.timeout).unref();
    signal?.addEventListener("abort", end);
    try {
      this.checkWanted(signal);
      return await thread.run(job, ending.signal);
    } catch (error) {
      this.checkWanted(signal);
      if (attemptsLeft === 1) {
        const isHung = ending.signal.aborted;
        throw isHung ? new Error(`the worker did not finish in ${this.options.timeout} ms`) : error;
      }
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
      if (ending.signal.aborted || thread.hasEnded) this.threads.delete(thread);
      else this.idle.push(thread);
    }
    return this.attempt(job, attemptsLeft - 1, signal);
  }

  private checkWanted(signal: AbortSignal | undefined): void {
    if (this.isClosed) throw new Error("the worker pool is closed");
    signal?.throwIfAborted();
  }

  private newThread(): Thread {
    const thread = new Thread(this.options.filename, this.options.niceness);
    this.threads.add(thread);
    return thread;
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
