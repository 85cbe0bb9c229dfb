import { Piscina } from "piscina";
import type { Job } from "./worker.js";

/** One worker thread. It is never ended while it loads its modules, because that can crash the whole process. */
export class Thread {
  readonly loaded: Promise<unknown>;
  private readonly pool: Piscina;

  constructor(filename: string, niceness: number) {
    // With no least number of threads, the pool never starts a replacement by itself.
    this.pool = new Piscina({
      filename,
      minThreads: 0,
      maxThreads: 1,
      idleTimeout: Number.POSITIVE_INFINITY,
      niceIncrement: niceness,
      recordTiming: false,
      // A thread does not inherit `process.setSourceMapsEnabled`.
      ...(process.sourceMapsEnabled && { execArgv: ["--enable-source-maps"] }),
    });
    // Without a listener, a worker that dies between tasks would end the process.
    this.pool.on("error", () => {});
    // A worker that cannot load fails its first task too, which reports the cause.
    this.loaded = this.pool.run(null, { name: "confirmLoaded" }).catch(() => undefined);
  }

  /** Of a thread that has loaded. */
  get hasEnded(): boolean {
    return this.pool.threads.length === 0;
  }

  /** Call once it has loaded. An abort ends the thread. */
  run(job: Job, signal: AbortSignal): Promise<unknown> {
    return this.pool.run(job, { signal });
  }

  async end(): Promise<void> {
    await this.loaded;
    await this.pool.destroy();
  }
}
