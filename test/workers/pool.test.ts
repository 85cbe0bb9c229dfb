import { expect, it } from "vitest";
// Built, because worker threads load built files.
import { WorkerPool, workerSettingsSchema } from "../../dist/workers/pool.js";

it("the stream's simulations queue behind neither fits nor clients' requests", async () => {
  const pool = new WorkerPool(workerSettingsSchema.parse({ threads: 1 }));
  const started = [];
  const start = (runner, name, label) => runner.run(name, () => started.push(label));
  const tasks = Promise.allSettled([
    start(pool, "refit", "fit"),
    start(pool.onRequest, "horizons", "request"),
    start(pool.onRequest, "horizons", "second request"),
    start(pool, "horizons", "stream"),
  ]);
  expect(started).toEqual(["fit", "request", "stream"]);
  await tasks;
  await pool.close();
});
