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
