import { readdirSync } from "node:fs";
import { describe, expect, it, onTestFinished } from "vitest";
import { runFeed } from "../../src/cli/demo/feed.js";
import { HISTORY_BARS, SimulatedMarket } from "../../src/cli/demo/market.js";
import { cliPath, scratchFolder } from "../support/cli.js";
import { startDemo } from "../support/demo.js";
import { eventually } from "../support/service.js";

describe("demo", () => {
  it("goes live with history, a tail alert, a gap and a trade over a limit in its first minute, and leaves nothing behind", async () => {
    const temporary = scratchFolder();
    onTestFinished(temporary.remove);
    // A broker meant for the real service must be ignored: with it, the demo would not be embedded.
    const demo = await startDemo(cliPath, {
      env: { ...process.env, TMPDIR: temporary.path, TAILWATCH_BROKERS: "not a broker" },
    });
    const startedAt = Date.now();
    const isFresh = ({ rule, state, asOf }) =>
      rule === "tail-spike" && state === "firing" && Date.parse(asOf) > startedAt;
    const alert = await eventually(
      async () => (await demo.get("/v1/alerts")).body.find(isFresh),
      "a tail alert",
    );

    expect(Date.parse(alert.asOf) - startedAt).toBeLessThan(60_000);
    const critical = async (rule, asset) =>
      (await demo.get("/v1/alerts")).body.find(
        (each) => each.rule === rule && each.asset === asset && each.severity === "critical",
      );
    for (const [rule, asset] of [
      ["gap", "BIOTECH.SIM"],
      ["portfolio-limit", "equities"],
    ]) {
      const raised = await eventually(() => critical(rule, asset), `a critical ${rule} alert`);
      expect(Date.parse(raised.asOf) - startedAt).toBeLessThan(60_000);
    }
    expect((await demo.get("/v1/service")).body).toMatchObject({ log: "embedded", simulated: true });
    expect(
      (await demo.get("/v1/assets")).body.filter(({ status }) => status === "live").length,
    ).toBeGreaterThan(8);
    expect((await demo.get("/v1/portfolios")).body.map(({ status }) => status)).toContain("live");
    const history = (await demo.get(`/v1/assets/${alert.asset}/history?limit=300`)).body;
    expect(history.filter(({ status }) => status === "live")).toHaveLength(300);
    expect((await demo.get("/v1/rejected")).body).toEqual([]);

    expect(await demo.stop()).toBe(0);
    expect(demo.output.stdout).toContain("simulated");
    expect(demo.output.stderr).toBe("");
    expect(readdirSync(temporary.path)).toEqual([]);
  });

  it("sends its history and then each second in turn, never ahead of the clock", async () => {
    const ending = new AbortController();
    const times = [];
    await runFeed(async (ticks) => {
      for (const { asset, time } of ticks) if (asset === "INDEX.SIM") times.push(time);
      expect(times.at(-1)).toBeLessThanOrEqual(Date.now());
      if (times.length > HISTORY_BARS + 2) ending.abort();
    }, ending.signal);

    expect(new Set(times.slice(1).map((time, index) => time - times[index]))).toEqual(new Set([1000]));
  });

  it("keeps every price within a factor of three of its start for a day", () => {
    const market = new SimulatedMarket();
    const firstPrices = new Map();
    let widest = 0;
    for (let bar = 0; bar < 86_400; bar++) {
      for (const { asset, price } of market.step(bar)) {
        if (!firstPrices.has(asset)) firstPrices.set(asset, price);
        widest = Math.max(widest, Math.abs(Math.log(price / firstPrices.get(asset))));
      }
    }

    expect(widest).toBeLessThan(Math.log(3));
  });
});
