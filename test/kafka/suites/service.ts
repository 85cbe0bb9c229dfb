import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { openTickFile } from "../../../src/files/tick-file.js";
import { createPartitioner } from "../../../src/kafka/client/partitioner.js";
import { openPublisher } from "../../../src/kafka/publisher.js";
import { kafkaSettingsSchema } from "../../../src/kafka/settings.js";
import { parseLines, runCli, scratchFolder } from "../../support/cli.js";
import { eventsIn, inTimeOrder, replayed, walk } from "../../support/engine.js";
import { eventually, openStream, startServe } from "../../support/service.js";
import { dataFile, describeWithData } from "../../support/shared-data.js";
import { produce, readEvents, uniquePrefix } from "../support/clients.js";
import { byName, Fleet, partitionsOf } from "../support/fleet.js";
import { asMessages } from "../support/tally-log.js";

const THREE_SYMBOLS = dataFile("ticks/ticks-3-symbols-2014-09-17.csv");

const ofType = (events, wanted) => events.filter(({ type }) => type === wanted);

function configFile(config) {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  writeFileSync(join(folder.path, "config.yaml"), JSON.stringify(config));
  return join(folder.path, "config.yaml");
}

async function succeed(args) {
  const { code, stdout, stderr } = await runCli(args);
  expect(code, stderr).toBe(0);
  return stdout;
}

export function serviceSuite(broker) {
  async function startFleet(engine) {
    const kafka = {
      brokers: [broker.address],
      topicPrefix: uniquePrefix(),
      partitions: 6,
      sessionTimeout: "4s",
    };
    const fleet = new Fleet({ ...engine, kafka });
    onTestFinished(() => fleet.killAll());
    await Promise.all([fleet.add(), fleet.add()]);
    await fleet.settled();
    return fleet;
  }

  it("trades count once and a book equals the replay's, across two instances and a kill", async () => {
    const engine = { model: "beta-t-egarch", closeQuietBars: false, refit: { wait: true, first: 100 } };
    const fleet = await startFleet(engine);
    const { topicPrefix } = fleet.config.kafka;
    const partitionOf = createPartitioner(6);
    const shares = await Promise.all(fleet.instances.map(partitionsOf));
    const homeOf = (name) => shares.findIndex((share) => share.includes(partitionOf(name)));
    const [victim, survivor] = [homeOf("desk"), 1 - homeOf("desk")].map((at) => fleet.instances[at]);
    const names = Array.from({ length: 30 }, (_, index) => `S${index}`);
    const [near, far] = [true, false].map((isNear) =>
      names.find((name) => (homeOf(name) === homeOf("desk")) === isNear),
    );
    const ticks = inTimeOrder(walk(near, 200), walk(far, 200));
    const path = "/v1/portfolios/desk";
    const send = async (from, to) => {
      await survivor.post("/v1/ticks", ticks.slice(2 * from, 2 * to));
      const asOf = new Date(ticks[2 * to - 3].time).toISOString();
      for (const each of [path, `/v1/assets/${far}`])
        await eventually(
          async () => (await survivor.get(each)).body.asOf === asOf,
          `${each} to reach ${asOf}`,
        );
    };
    const quantities = async () => (await survivor.get(`${path}/definition`)).body.quantities;
    await survivor.put(path, { quantities: { [near]: 10 } });
    await eventually(quantities);
    await send(0, 150);

    // The new member lives on the other instance, and brings its history.
    const first = { id: "first", asset: far, quantity: -7 };
    const ask = async () =>
      (await survivor.post(`${path}/what-if`, { quantities: { [far]: -7 } })).body.after;
    await eventually(ask);
    const expected = await ask();
    await survivor.post(`${path}/trades`, [first]);
    await eventually(async () => (await survivor.get(path)).body.contributions.length === 2);
    expect((await survivor.get(path)).body).toMatchObject({ status: "live", risk: expected.risk });

    // Each trade goes to every partition, before the kill and after it.
    const trades = Array.from({ length: 20 }, (_, index) => ({ id: `t-${index}`, asset: near, quantity: 1 }));
    const everywhere = (batch) =>
      produce(
        broker.address,
        `${topicPrefix}.trades`,
        batch.flatMap((trade) =>
          shares.flat().map((partition) => ({ key: "desk", value: JSON.stringify(trade), partition })),
        ),
      );
    await everywhere(trades.slice(0, 15));
    await fleet.kill(victim);
    await everywhere([first, ...trades]);
    await produce(broker.address, `${topicPrefix}.trades`, [{ value: JSON.stringify(first) }]);
    await eventually(async () => (await quantities())?.[near] >= 30, "the trades");
    await send(150, 200);
    expect(await quantities()).toEqual({ [near]: 30, [far]: -7 });
    const rejected = () => survivor.get("/v1/rejected").then(({ body }) => body);
    await eventually(async () => (await rejected()).length > 0);
    expect(await rejected()).toMatchObject([{ detail: expect.stringContaining("as its key") }]);

    const commands = [
      [{ op: "put-portfolio", portfolio: "desk", definition: { quantities: { [near]: 10 }, limits: [] } }],
      ticks.slice(0, 300),
      [{ op: "trade", portfolio: "desk", trades: [first, ...trades] }],
      ticks.slice(300),
    ];
    const { seq: _, stale: __, ...latest } = (await survivor.get(path)).body;
    const replay = eventsIn(await replayed(commands, engine), "portfolio");
    expect(replay.findLast(({ asOf }) => asOf === latest.asOf)).toMatchObject(latest);
  });

  describeWithData("serve on real ticks", () => {
    it("published ticks give a WebSocket client and the forecasts topic the replay's forecasts", async () => {
      const config = { refit: { wait: true } };
      const replay = ["replay", THREE_SYMBOLS, "--bar", "10s", "--config", configFile(config)];
      const expected = byName(ofType(parseLines(await succeed(replay)), "forecast"));
      const service = await startServe({ config, args: ["--bar", "10s", "--brokers", broker.address] });
      onTestFinished(service.kill);
      const stream = await openStream(service.url);
      await stream.subscribe({ channels: ["forecast"], assets: ["*"] });
      await succeed(["publish", THREE_SYMBOLS, "--brokers", broker.address]);

      // The last bars are closed by the timer.
      for (const [name, forecasts] of expected) {
        expect(forecasts.at(-1).paramsVersion).toBeGreaterThan(1);
        await stream.waitFor(({ asset, seq }) => asset === name && seq === forecasts.at(-1).seq);
      }
      expect(expected.size).toBe(3);
      expect(byName(stream.ofType("forecast"))).toEqual(expected);
      expect(byName(await readEvents(broker.address, "tailwatch.forecasts"))).toEqual(expected);
      expect(await service.stop()).toBe(0);
    });

    it("a portfolio spread over two instances gives a client the replay's VaR and CoVaR through a kill", async () => {
      const portfolios = { desk: { weights: { AAA: 0.6, BBB: 0.4 }, market: "ETF" } };
      const engine = {
        bar: "30s",
        model: "beta-t-egarch",
        closeQuietBars: false,
        refit: { wait: true, every: 250 },
        portfolios,
      };
      const lines = parseLines(await succeed(["replay", THREE_SYMBOLS, "--config", configFile(engine)]));
      // Without the timer the day's last bars stay open.
      const expected = ofType(lines, "portfolio").slice(0, -3);
      expect(expected.at(-1)).toMatchObject({
        status: "live",
        risk: Array(3).fill({ covar: expect.any(Number) }),
      });

      const fleet = await startFleet(engine);
      const shares = await Promise.all(fleet.instances.map(partitionsOf));
      const [home, ...members] = ["desk", "AAA", "BBB", "ETF"].map((name) =>
        shares.findIndex((share) => share.includes(createPartitioner(6)(name))),
      );
      expect(new Set(members).size).toBe(2);
      const [victim, survivor] = [fleet.instances[home], fleet.instances[1 - home]];
      const stream = await openStream(survivor.url);
      await stream.subscribe({ channels: ["portfolio"] });
      const ticks = [];
      for await (const batch of (await openTickFile(THREE_SYMBOLS, { note() {} })).batches())
        ticks.push(...batch);
      const publisher = await openPublisher(kafkaSettingsSchema.parse(fleet.config.kafka));
      onTestFinished(publisher.close);
      await publisher.send(ticks.splice(0, ticks.length / 2));
      await stream.waitFor(({ status }) => status === "live");
      await publisher.send(ticks.splice(0, ticks.length / 2));
      await fleet.kill(victim);
      await publisher.send(ticks);

      await stream.waitFor(({ seq }) => seq === expected.length);
      expect(stream.ofType("portfolio").slice(0, expected.length)).toEqual(expected);
      const topic = await readEvents(broker.address, `${fleet.config.kafka.topicPrefix}.portfolios`);
      expect(topic.slice(0, expected.length)).toEqual(expected);
    });
  });

  describe("serve", () => {
    it("parameters put to one instance reach the asset's owner, even off its murmur2 partition", async () => {
      const fleet = await startFleet({ model: "beta-t-egarch", closeQuietBars: false });
      const shares = await Promise.all(fleet.instances.map(partitionsOf));
      const byMurmur = shares.findIndex((share) => share.includes(createPartitioner(6)("A")));
      const [other, partition] = [fleet.instances[byMurmur], shares[1 - byMurmur][0]];
      const ticks = walk("A", 60);
      const send = (some) =>
        produce(broker.address, `${fleet.config.kafka.topicPrefix}.ticks`, asMessages(some, { partition }));
      const latest = async () => (await other.get("/v1/assets/A")).body;
      await send(ticks.slice(0, 50));
      await eventually(async () => (await latest()).status === "warming");

      const prices = await succeed(["simulate", "--model", "beta-t-egarch", "--bars", "600", "--seed", "1"]);
      const folder = scratchFolder();
      onTestFinished(folder.remove);
      writeFileSync(join(folder.path, "prices.csv"), prices);
      const fitted = JSON.parse(
        await succeed(["fit", join(folder.path, "prices.csv"), "--model", "beta-t-egarch", "--json"]),
      );
      expect((await other.put("/v1/assets/A/parameters", { ...fitted, bar: "1m" })).status).toBeLessThan(300);
      await send(ticks.slice(50));
      await eventually(async () => (await latest()).status === "live");
      expect((await other.get("/v1/assets/A/parameters")).body).toMatchObject({
        source: "loaded",
        version: 1,
      });
      expect((await other.get("/v1/assets/A/density")).status).toBe(200);
      expect(await other.metric("tailwatch_ticks_total")).toBe(0);
    });

    it("without a broker it is alive but not ready, refuses writes, and stops cleanly", async () => {
      const { address } = broker.relay;
      broker.relay.faults().refusing = true;
      const service = await startServe({ args: ["--brokers", address], ready: false });
      onTestFinished(service.kill);
      const publishing = runCli([
        "publish",
        configFile({ asset: "A", time: 1.7e12, price: 1 }),
        "--brokers",
        address,
      ]);
      await eventually(() => service.output().includes(`Kafka at ${address} is not available`));
      expect([(await service.get("/healthz")).status, (await service.get("/readyz")).status]).toEqual([
        200, 503,
      ]);
      expect(await service.post("/v1/ticks", walk("A", 1))).toMatchObject({
        status: 503,
        body: { error: expect.stringMatching(/Kafka at .* is not available/) },
      });
      expect(await service.stop()).toBe(0);
      expect(await publishing).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/error: Kafka at .* is not available/),
      });
    });
  });
}
