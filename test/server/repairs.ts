// What an operator can mend on a running service. Both logs run it, with the wall-clock features on.
import { describe, expect, it, onTestFinished } from "vitest";
import { walk } from "../support/engine.js";
import { eventually, openStream, startServe } from "../support/service.js";

/** `logSettings` gives the part of a config that chooses the log. */
export function repairsSuite(logSettings) {
  async function start(settings = {}) {
    const base = { model: "beta-t-egarch", ...logSettings() };
    const service = await startServe({ config: { ...base, ...settings } });
    onTestFinished(service.kill);
    const latest = (asset, test) =>
      eventually(async () => {
        const { status, body } = await service.get(`/v1/assets/${asset}`);
        return status === 200 && test(body) && body;
      }, `the latest event of ${asset}`);
    const at = (asset, tick) => latest(asset, ({ asOf }) => Date.parse(asOf) === tick.time);
    return { ...service, latest, at, reload: (next) => service.reload({ ...base, ...next }), raw: service };
  }

  describe("a running service", () => {
    it("takes a new config on SIGHUP, and a bad one changes nothing", async () => {
      const service = await start();
      const ticks = walk("A", 60);
      await service.post("/v1/ticks", ticks.slice(0, 40));
      const before = await service.at("A", ticks[39]);

      expect(await service.raw.reload("levels: [0.9")).toMatch(/not reloaded/);
      expect(await service.reload({ levels: [0.9], bar: "5m" })).toMatch(
        /not reloaded.*A.*stored as 1m bars/,
      );
      await service.post("/v1/ticks", ticks.slice(40, 50));
      expect((await service.at("A", ticks[49])).risk).toHaveLength(3);

      const log = await service.reload({ levels: [0.9], workers: { threads: 3 } });
      expect(log).toMatch(/\["workers"\].*need a restart.*config reloaded/s);
      await service.post("/v1/ticks", ticks.slice(50));
      expect(await service.at("A", ticks[59])).toMatchObject({
        seq: before.seq + 20,
        risk: [{ level: 0.9 }],
      });
      expect((await service.get("/v1/assets/A/density")).status).toBe(200);
      expect(await service.metric('tailwatch_config_reloads_total{outcome="refused"}')).toBe(2);

      await service.reload({ levels: [0.9], server: { tokens: { read: ["a-new-token-0123456789"] } } });
      expect((await service.get("/v1/assets")).status).toBe(401);
    });

    it("deletes an asset, adds history to another, and takes a split after the fact", async () => {
      const service = await start({
        assets: [
          { match: "TYPO*", position: 1 },
          { match: "A", position: 1 },
        ],
      });
      const ticks = walk("A", 340);
      const split = ticks
        .slice(300)
        .map((tick, index) => ({ ...tick, price: tick.price / (index < 30 ? 1 : 2) }));
      await service.post("/v1/ticks", [...split, ...split.map((tick) => ({ ...tick, asset: "GONE" }))]);
      const suspect = await service.at("A", ticks[339]);
      expect(suspect).toMatchObject({
        status: "warming",
        suspect: { cause: "split", ratio: 2 },
        stale: true,
      });
      expect((await service.get("/v1/assets/A/risk")).body).toMatchObject({
        suspect: suspect.suspect,
        stale: true,
      });
      await service.at("GONE", ticks[339]);

      expect((await service.request("DELETE", "/v1/assets/NONE")).status).toBe(404);
      expect([200, 202]).toContain((await service.request("DELETE", "/v1/assets/GONE")).status);
      await eventually(async () => (await service.get("/v1/assets/GONE")).status === 404);
      expect((await service.get("/v1/alerts?firing=true&asset=GONE")).body).toEqual([]);

      await service.post("/v1/assets/A/splits", { time: suspect.suspect.since, ratio: 2 });
      const corrected = await service.latest("A", ({ seq }) => seq > suspect.seq);
      expect([corrected.corrected, corrected.suspect]).toEqual([suspect.suspect.since, undefined]);

      const past = ticks.slice(0, 300).map(({ time, price }) => ({ time, price }));
      expect((await service.post("/v1/assets/A/history", [...past, { time: 1 }])).status).toBe(400);
      expect((await service.post("/v1/assets/A/history", past)).status).toBe(202);
      await eventually(async () => (await service.get("/v1/assets/A/parameters")).body.observations === 338);
      expect((await service.get("/v1/assets/A")).body.seq).toBe(corrected.seq);
      expect((await service.get("/v1/service")).body.unmatched).toEqual(["TYPO*"]);
    });

    it("turns a published file live, calls it stale, and counts its late ticks", async () => {
      const service = await start();
      const ticks = walk("A", 270);
      await service.post("/v1/ticks", [...ticks, ticks[0], ticks[1]]);
      expect(await service.at("A", ticks[269])).toMatchObject({ status: "live", stale: true });
      expect(await service.metric('tailwatch_stale{asset="A"}')).toBe(1);
      expect(await service.metric('tailwatch_assets{status="live"}')).toBe(0);
      await eventually(async () => (await service.metric('tailwatch_late_ticks_total{asset="A"}')) === 2);
    });

    it("keeps a live asset on the wall clock through ticks from an hour ahead, until its feed dies", async () => {
      const service = await start({ bar: "1s" });
      const now = Math.floor(Date.now() / 1000) * 1000;
      const ticks = walk("A", 40, { step: 1000, start: now - 40_000 });
      const ahead = [1, 2].map((second) => ({
        asset: "A",
        time: now + 3_600_000 + 1000 * second,
        price: 100,
      }));
      await service.post("/v1/ticks", [...ticks.slice(0, 35), ...ahead, ...ticks.slice(35)]);
      expect((await service.at("A", ticks[39])).price).toBe(ticks[39].price);
      const { body } = await service.get("/v1/alerts?firing=true");
      expect(body.map(({ rule }) => rule)).toContain("clock-skew");
      await service.latest("A", ({ stale }) => stale);
    });

    it("publishes configured horizons after their forecast, as `risk` gives them", async () => {
      const service = await start({ horizons: [5], paths: 1000 });
      const stream = await openStream(service.url);
      onTestFinished(stream.close);
      await stream.subscribe();
      const ticks = walk("A", 40);
      await service.post("/v1/ticks", ticks);
      const { seq } = await service.at("A", ticks[39]);
      const { horizons } = await stream.waitFor((event) => event.type === "horizons" && event.seq === seq);
      expect(horizons[0].risk).toEqual((await service.get("/v1/assets/A/risk?horizon=5")).body.risk);
      const { body } = await service.get("/v1/assets/A");
      expect([body.horizons, body.horizonsAsOf]).toEqual([horizons, undefined]);
    });
  });
}
