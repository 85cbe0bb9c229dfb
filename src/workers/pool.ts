import { availableParallelism } from "node:os";
import { z } from "zod";
import type { TaskInput, TaskName, TaskResult, TaskRunner } from "../engine/tasks.js";
import { durationSchema } from "../market/duration.js";
import { ThreadGroup } from "./thread-group.js";

/** Every task yields the processor to the stream. */
const NICENESS = 10;

export const workerSettingsSchema = z.strictObject({
  threads: z
    .int()
    .min(1)
    .max(256)
    .optional()
    .describe(
      "For fits, and as many for configured and for requested horizons; by default the cores less one, 1 to 4",
    ),
  timeout: durationSchema
    .refine((time) => time > 0 && time < 2 ** 31, "expected between 1ms and 24d")
    .prefault("5m")
    .describe("A worker that takes longer over one task is replaced"),
});

export type WorkerSettings = z.infer<typeof workerSettingsSchema>;

/** Three groups of threads, so that none queues behind another: fits, clients' requests and configured horizons. */
export class WorkerPool implements TaskRunner {
  /** Runs the tasks that clients request, on threads apart from the live stream's. */
  readonly onRequest: TaskRunner = {
    run: (name, prepare, signal) => this.runIn(this.requests, name, prepare, signal),
  };
  private readonly requests: ThreadGroup;
  private readonly fits: ThreadGroup;
  private readonly simulations: ThreadGroup;

  constructor(
    settings: WorkerSettings = workerSettingsSchema.parse({}),
    private readonly onTask?: (name: TaskName, seconds: number) => void,
  ) {
    const { threads = Math.min(4, Math.max(1, availableParallelism() - 1)), timeout } = settings;
    const filename = new URL("./worker.js", import.meta.url).href;
    this.fits = new ThreadGroup({ filename, threads, timeout, niceness: NICENESS });
    this.requests = new ThreadGroup({ filename, threads, timeout, niceness: NICENESS });
    this.simulations = new ThreadGroup({ filename, threads, timeout, niceness: NICENESS });
  }

  /** Has the threads for fits loaded before the first fit. From here on, `close` must come before any exit. */
  start(): this {
    this.fits.start();
    return this;
  }

  /** Fits waiting for a thread. */
  get queuedFits(): number {
    return this.fits.queued;
  }

  run<Name extends TaskName>(
    name: Name,
    prepare: () => TaskInput<Name>,
    signal?: AbortSignal,
  ): Promise<TaskResult<Name>> {
    return this.runIn(name === "horizons" ? this.simulations : this.fits, name, prepare, signal);
  }

  async close(): Promise<void> {
    await Promise.all([this.fits, this.simulations, this.requests].map((group) => group.close()));
  }

  private async runIn<Name extends TaskName>(
    group: ThreadGroup,
    name: Name,
    prepare: () => TaskInput<Name>,
    signal?: AbortSignal,
  ): Promise<TaskResult<Name>> {
    const { result, seconds } = await group.run(() => ({ name, input: prepare() }), signal);
    this.onTask?.(name, seconds);
    return result as TaskResult<Name>;
  }
}
