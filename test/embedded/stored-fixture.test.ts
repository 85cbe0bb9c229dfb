import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, it, onTestFinished } from "vitest";
import { eventSchema } from "../../src/engine/events/events.js";
import { scratchFolder } from "../support/cli.js";
import { inTimeOrder, MINUTE, START, walk } from "../support/engine.js";
import { startServe } from "../support/service.js";

it("a store of format 1 opens, and its assets, re-fit, alerts and portfolio carry on", async () => {
  const folder = scratchFolder();
  const stored = readFileSync(new URL("../fixtures/store-format-1.mdb.gz", import.meta.url));
  writeFileSync(join(folder.path, "store.mdb"), gunzipSync(stored));
  const config = {
    closeQuietBars: false,
    refit: { wait: true, first: 100, lag: 10 },
    alerts: [{ rule: "var-limit", above: 1e-6, side: "left" }],
  };
  const service = await startServe({ config, dataDir: folder.path });
  onTestFinished(() => service.kill().then(folder.remove));
  const read = async (path) => eventSchema.parse((await service.get(path)).body);
  const look = () =>
    Promise.all(["assets/LIVE", "assets/FITTING", "portfolios/book"].map((path) => read(`/v1/${path}`)));

  const before = await look();
  expect(before.map(({ status }) => status)).toEqual(["live", "warming", "live"]);
  expect((await service.get("/v1/rejected")).body).toMatchObject([{ message: "{broken" }]);
  const retry = await service.post("/v1/ticks", "{broken", { "idempotency-key": "fixture" });
  expect(retry.body.rejected).toMatchObject([{ reason: "duplicate" }]);

  const longer = [
    walk("LIVE", 140),
    walk("BTC/USD", 140),
    walk("FITTING", 116, { start: START + 24 * MINUTE }),
  ];
  await service.post("/v1/ticks", inTimeOrder(...longer.map((ticks) => ticks.slice(-10))));
  const after = await look();
  expect(after.map(({ status, seq }) => [status, seq])).toEqual(before.map(({ seq }) => ["live", seq + 10]));
  expect(after[0].scale / before[0].scale).toBeCloseTo(1, 0);
  // The alert was stored as firing, so it does not fire again.
  expect((await service.get("/v1/alerts?asset=LIVE")).body).toMatchObject([{ seq: 1, state: "firing" }]);
});
