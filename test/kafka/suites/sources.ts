import { describe, expect, it, onTestFinished } from "vitest";
import { createPartitioner } from "../../../src/kafka/client/partitioner.js";
import { eventsIn, replayed } from "../../support/engine.js";
import { eventually, startServe } from "../../support/service.js";
import { createTopic, produce, readEvents, uniquePrefix, widenTopic, withAdmin } from "../support/clients.js";
import { byName } from "../support/fleet.js";
import { FRAMED, framedMessages, NESTED_FIELDS } from "../support/framed-ticks.js";
import { REGISTRY_USER, startRegistry } from "../support/http-servers.js";
import {
  asMessages,
  expectNotCaughtUp,
  onceEach,
  padded,
  pairsOf,
  startTally,
  ticksOf,
} from "../support/tally-log.js";

const ASSETS = [..."ABCDEFGHIJKL"];

export function sourceSuite(broker) {
  const fresh = (more = {}) => ({ brokers: [broker.address], topicPrefix: uniquePrefix(), ...more });
  const ofAll = (from, to) => ASSETS.flatMap((asset) => ticksOf(asset, from, to));
  async function expectAllAt(tally, price, settings) {
    for (const asset of ASSETS) await tally.untilPrice(asset, price);
    const events = await readEvents(broker.address, `${settings.topicPrefix}.forecasts`);
    expect(ASSETS.map((asset) => pairsOf(events, asset))).toEqual(ASSETS.map(() => onceEach(price)));
    expect(tally.log.health().splitAssets).toBe(0);
  }

  describe("a tick topic that is widened", () => {
    it("under a running log, keeps every asset's state, even one that murmur2 did not place", async () => {
      const settings = fresh({ partitions: 2 });
      const topic = `${settings.topicPrefix}.ticks`;
      const tally = await startTally(settings);
      const misplaced = (message) => ({ ...message, partition: 1 - createPartitioner(2)(message.key) });
      await produce(
        broker.address,
        topic,
        asMessages(ofAll(1, 2)).map((each) => (each.key < "E" ? misplaced(each) : each)),
      );
      await expectAllAt(tally, 2, settings);
      await widenTopic(broker.address, topic, 3);
      await produce(broker.address, topic, asMessages(ofAll(3, 4)));
      await tally.log.append([{ op: "refit", asset: "A" }, ...ofAll(5, 5)]);
      await expectAllAt(tally, 5, settings);
      const ofA = tally.inputs().filter(({ asset }) => asset === "A");
      expect(ofA.map(({ op, price }) => op ?? price)).toEqual([1, 2, 3, 4, "refit", 5]);
    });

    it("twice, while no instance runs, keeps each asset's ticks and commands in order through the backlog", async () => {
      const settings = fresh({ partitions: 2 });
      const topic = `${settings.topicPrefix}.ticks`;
      let stuck = false;
      const first = await startTally(settings, {
        onBatch: () => stuck && Promise.reject(new Error("stuck")),
      });
      await first.log.append(ofAll(1, 1));
      await expectAllAt(first, 1, settings);
      stuck = true;
      for (let price = 2; price < 100; price += 14)
        await produce(broker.address, topic, asMessages(padded(ofAll(price, price + 13))));
      await first.log.append([{ op: "refit", asset: "A" }]);
      await first.log.stop();
      await produce(broker.address, topic, asMessages(padded(ofAll(100, 115))));
      await produce(broker.address, topic, asMessages(padded(ofAll(116, 131))));
      await widenTopic(broker.address, topic, 3);
      await produce(broker.address, topic, asMessages(ofAll(132, 133)));
      await widenTopic(broker.address, topic, 7);
      await produce(broker.address, topic, asMessages(ofAll(134, 135)));

      const second = await startTally(settings);
      await expectAllAt(second, 135, settings);
      const ofA = second.inputs().filter(({ asset }) => asset === "A");
      expect(ofA[ofA.findIndex(({ op }) => op === "refit") - 1].price).toBe(99);
      await second.log.stop();
      await produce(broker.address, topic, asMessages(ofAll(136, 136)));
      await expectAllAt(await startTally(settings), 136, settings);
    });
  });

  describe("sources", () => {
    it("topics by name and by pattern are read each in its format, as they come and go", async () => {
      const [named, family] = [uniquePrefix(), uniquePrefix()];
      const sources = [
        { topic: named, format: "binance" },
        { pattern: `${family}\\..*`, fields: { asset: "sym", price: "px" } },
      ];
      const settings = fresh({ partitions: 2, sources });
      await createTopic(broker.address, named, 3);
      const onBatch = ({ inputs }, { rejections }) => {
        const index = inputs.findIndex(({ asset }) => asset === "late");
        if (index >= 0) rejections.push({ index, reason: "late", detail: "", message: "", asset: "late" });
      };
      const tally = await startTally(settings, { deadline: () => 0, onBatch });
      const trade = (s, p) => ({ value: JSON.stringify({ e: "trade", s, p, T: 1.8e12 }), partition: 2 });
      await produce(broker.address, named, [trade("A", 1), trade("A", -1), trade("late", 1)]);
      await tally.untilPrice("A", 1);
      for (const name of [`${family}.x`, `not-${family}.x`]) await createTopic(broker.address, name, 1);
      await produce(broker.address, `not-${family}.x`, [{ value: '{"sym":"A","px":9}' }]);
      await produce(broker.address, `${family}.x`, [{ value: '{"sym":"A","px":2}' }]);
      await tally.untilPrice("A", 2);
      await withAdmin(broker.address, (admin) => admin.deleteTopics({ topics: [`${family}.x`] }));
      await tally.log.append(ticksOf("A", 3, 3));
      await tally.untilPrice("A", 3);
      await tally.until(() => tally.batches.at(-1).caughtUp);

      expect(pairsOf(tally.events(), "A")).toEqual(onceEach(3));
      const rejected = await readEvents(broker.address, `${settings.topicPrefix}.rejected`);
      expect(Object.fromEntries(rejected.map(({ reason, origin }) => [reason, origin]))).toEqual({
        "bad-price": { topic: named, partition: 2, offset: 1 },
        late: { topic: named, partition: 2, offset: 2 },
      });
    });
  });

  describe("Schema Registry", () => {
    it("Confluent's Avro, Protobuf and JSON give the forecasts of plain JSON", async () => {
      const registry = await startRegistry(FRAMED.registry);
      const kafka = fresh({ partitions: 1, schemaRegistry: { url: registry.url, ...REGISTRY_USER } });
      const names = Object.keys(FRAMED.records);
      const topicOf = (name) => `${kafka.topicPrefix}-${name.replace(" ", "-")}`;
      // Each topic's records name the same asset, so the mapping takes it from the key instead.
      const fieldsOf = (name) => ({ ...(name.startsWith("nested") && NESTED_FIELDS), asset: "none" });
      for (const name of names) {
        await createTopic(broker.address, topicOf(name), 1);
        await produce(broker.address, topicOf(name), framedMessages(name, { key: name }));
      }
      const engine = {
        model: "beta-t-egarch",
        closeQuietBars: false,
        outlook: [],
        refit: { wait: true, first: 50 },
      };
      const sources = names.map((name) => ({ topic: topicOf(name), fields: fieldsOf(name) }));
      const service = await startServe({ config: { ...engine, kafka: { ...kafka, sources } } });
      onTestFinished(service.kill);

      const ticks = names.flatMap((asset) => FRAMED.plain.map((tick) => ({ ...tick, asset })));
      const expected = JSON.parse(
        JSON.stringify(eventsIn((await replayed([ticks], engine)).slice(0, -1), "forecast")),
      );
      expect(expected.length).toBeGreaterThan(20 * names.length);
      const forecasts = () => readEvents(broker.address, `${kafka.topicPrefix}.forecasts`);
      await eventually(async () => (await forecasts()).length >= expected.length, "the forecasts");
      expect(byName(await forecasts())).toEqual(byName(expected));
    });

    it.each([
      ["read directly", false],
      ["re-keyed", true],
    ])(
      "one that is down pauses a partition that is %s, and rejects none of its ticks",
      async (_, rekeyed) => {
        const registry = Object.assign(await startRegistry(FRAMED.registry), { down: 503 });
        const settings = fresh({ schemaRegistry: { url: registry.url, ...REGISTRY_USER } });
        const topic = rekeyed ? uniquePrefix() : `${settings.topicPrefix}.ticks`;
        await createTopic(broker.address, topic, 1);
        const tally = await startTally(
          { ...settings, sources: rekeyed ? [{ topic }] : [] },
          { deadline: () => 0 },
        );
        const unknown = { value: Buffer.from([0, 0, 0, 0, 99, 1]) };
        await produce(broker.address, topic, [
          ...asMessages(ticksOf("B", 1, 1)),
          ...framedMessages("avro"),
          unknown,
        ]);
        await tally.untilPrice("B", 1);
        await tally.until(() => tally.log.health().detail.includes("schema registry"));
        await expectNotCaughtUp(tally);
        expect([tally.inputs().length, tally.log.health().ready]).toEqual([1, true]);

        registry.down = undefined;
        await tally.until(() => tally.log.recentRejections().length > 0 && tally.batches.at(-1).caughtUp);
        expect(tally.inputs().filter(({ asset }) => asset === "A")).toEqual(FRAMED.plain);
        expect(tally.log.recentRejections()).toMatchObject([
          { detail: expect.stringMatching(/99: the registry does not/) },
        ]);
        expect(tally.lines.join()).not.toContain(REGISTRY_USER.password);
      },
    );
  });
}
