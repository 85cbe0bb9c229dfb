import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, onTestFinished } from "vitest";
import { seededRandom } from "../../src/numerics/random.js";
import { parseLines, runCli, scratchFolder } from "../support/cli.js";
import { inTimeOrder, walk } from "../support/engine.js";
import { startServe } from "../support/service.js";
import { byAsset, Recorder } from "./recorder.js";

/** The long form: KILLS=20 npx vitest run test/server/crash */
const KILLS = Number(process.env.KILLS ?? 4);

function workspace() {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const file = (name, text) => {
    writeFileSync(join(folder.path, name), text);
    return join(folder.path, name);
  };
  return { dataDir: join(folder.path, "data"), file };
}

async function serve(options) {
  const service = await startServe(options);
  onTestFinished(service.kill);
  return service;
}

describe("the embedded service", () => {
  it(
    `gives exactly a replay's events through ${KILLS} kill -9s, with assets on different families`,
    async () => {
      const config = {
        bar: "1m",
        closeQuietBars: false,
        refit: { wait: true, first: 150, every: 100, window: 300, lag: 8 },
        alerts: [{ rule: "breach" }, { rule: "tail-spike" }],
        assets: [
          { match: "T", model: "dynamic-tail-t" },
          { match: "EGB2", model: "egb2" },
          { match: "NIG", model: "nig" },
        ],
      };
      const assets = ["DEFAULT", "T", "EGB2", "NIG"];
      const ticks = inTimeOrder(...assets.map((asset) => walk(asset, 1260, { step: 20_000 })));
      const { dataDir, file } = workspace();
      const paths = [
        file("ticks.jsonl", ticks.map((tick) => JSON.stringify(tick)).join("\n")),
        file("config.json", JSON.stringify(config)),
      ];
      const replayed = byAsset(parseLines((await runCli(["replay", paths[0], "--config", paths[1]])).stdout));

      const random = seededRandom("kills");
      const recorder = new Recorder(assets);
      const size = 12;
      let sent = 0;
      const sendUpTo = async (service, end) => {
        for (; sent < Math.min(end, ticks.length); sent += size) {
          const { status } = await service.post("/v1/ticks", ticks.slice(sent, sent + size), {
            "idempotency-key": String(sent),
          });
          expect(status).toBe(200);
        }
      };
      for (let kill = 1; kill <= KILLS; kill++) {
        const service = await serve({ config, dataDir });
        await recorder.attach(service);
        await sendUpTo(service, ((kill - random()) * ticks.length) / (KILLS + 1));
        // The kill lands somewhere in the requests that follow: before, in or after a commit.
        const cutShort = sendUpTo(service, sent + 5 * size).catch((error) =>
          expect(error).toBeInstanceOf(TypeError),
        );
        await sleep(10 * random());
        await service.kill();
        await cutShort;
      }
      const service = await serve({ config, dataDir });
      await recorder.attach(service);
      await sendUpTo(service, ticks.length);
      // A replay closes the last bars at the end of its file; here a later tick does.
      await service.post(
        "/v1/ticks",
        assets.map((asset) => ({ asset, time: ticks.at(-1).time + 120_000, price: 100 })),
      );
      expect(await service.stop()).toBe(0);

      const served = await recorder.collect();
      expect(served).toEqual(replayed);
      const models = assets.map(
        (asset) => served.get(asset).findLast(({ type }) => type === "parameters").model.name,
      );
      expect(models).toEqual(["default", "dynamic-tail-t", "egb2", "nig"]);
      expect(recorder.events.filter(({ type }) => type === "alert").length).toBeGreaterThan(10);
    },
    (KILLS + 1) * 120_000,
  );

  it("ends with a clear error when its disk fills, and keeps all that it acknowledged", async () => {
    const { dataDir } = workspace();
    const config = { model: "beta-t-egarch", closeQuietBars: false };
    // A limit on file size fails a write just as a full disk does.
    const cramped = await serve({
      config,
      dataDir,
      wrapper: ["sh", "-c", 'ulimit -f 1000 && exec "$@"', "sh"],
    });
    const ticks = walk("A", 5000);
    let acknowledged: unknown;
    let answer = await cramped.post("/v1/ticks", ticks.splice(0, 50));
    while (answer.status === 200) {
      acknowledged = (await cramped.get("/v1/assets/A")).body;
      answer = await cramped.post("/v1/ticks", ticks.splice(0, 50));
    }
    expect([answer.status, await cramped.exited]).toEqual([503, 1]);
    expect(answer.body.error).toMatch(/Is the disk full\?/);
    expect(cramped.output()).toMatch(/error: cannot write to .*store\.mdb/);
    expect(cramped.output()).not.toMatch(/^\s+at /m);

    const roomy = await serve({ config, dataDir });
    expect((await roomy.get("/v1/assets/A")).body).toEqual(acknowledged);
  });
});
