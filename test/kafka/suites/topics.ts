import { describe, expect, it } from "vitest";
import { InputError } from "../../../src/input-error.js";
import { eventually } from "../../support/service.js";
import {
  createTopic,
  produce,
  producerAt,
  readEvents,
  readTopic,
  uniquePrefix,
  using,
  widenTopic,
  withAdmin,
} from "../support/clients.js";
import { asMessages, onceEach, pairsOf, startTally, ticksOf } from "../support/tally-log.js";

export function topicSuite(broker) {
  const fresh = (more = {}) => ({ brokers: [broker.address], topicPrefix: uniquePrefix(), ...more });
  const groupOffset = async (groupId, topic) => {
    const [stored] = await withAdmin(broker.address, (admin) =>
      admin.fetchOffsets({ groupId, topics: [topic] }),
    );
    return stored.partitions[0].offset;
  };
  const setGroupOffset = (groupId, topic, offset) =>
    using(producerAt(broker.address, { transactionalId: uniquePrefix() }), async (producer) => {
      const transaction = await producer.transaction();
      const topics = [{ topic, partitions: [{ partition: 0, offset }] }];
      await transaction.sendOffsets({ consumerGroupId: groupId, topics });
      await transaction.commit();
      await eventually(async () => (await groupOffset(groupId, topic)) === offset);
    });

  describe("topics", () => {
    it("each kind of event goes to its own topic, keyed by name, and deliveries keep their order", async () => {
      const settings = fresh({ partitions: 2 });
      const asset = "<b>é/__proto__";
      const others = [
        { type: "alert", asset, rule: "tail-spike", name: "n", side: "left", state: "firing" },
        { type: "gap", asset },
        { type: "parameters", asset, version: 1 },
        { type: "portfolio", portfolio: "desk", seq: 1 },
      ];
      const onBatch = (_, { publications }) => publications.unshift(...others.map((event) => ({ event })));
      const tally = await startTally(settings, { onBatch });
      await tally.log.append(ticksOf(asset, 1, 1));
      await tally.untilPrice(asset, 1);

      const [{ published, retained, receivedAt }] = tally.deliveries;
      expect(published.map(({ event }) => event.type)).toEqual([
        ...others.map(({ type }) => type),
        "forecast",
      ]);
      expect(published.map(({ snapshot }) => snapshot)).toEqual([
        ...others.map(() => undefined),
        [1 / 3, Infinity],
      ]);
      expect([retained, receivedAt]).toEqual([false, tally.batches[0].now]);
      const read = (name) => readTopic(broker.address, `${settings.topicPrefix}.${name}`);
      expect(await read("alerts")).toMatchObject([{ key: asset, value: published[0].json }]);
      expect(await read("portfolios")).toMatchObject([{ key: "desk", value: published[3].json }]);
      expect(await read("forecasts")).toMatchObject([{ key: asset, value: published[4].json }]);
    });

    it("a bad message is kept with its reason and origin, and the stream goes on", async () => {
      const settings = fresh();
      const topic = `${settings.topicPrefix}.ticks`;
      const tally = await startTally(settings);
      const bad = [{ value: "{broken" }, { key: "A", value: null }, { key: "A", value: '{"price":-1}' }];
      await produce(broker.address, `${settings.topicPrefix}.commands`, [{ value: '{"op":"sell"}' }]);
      await produce(broker.address, `${settings.topicPrefix}.events`, [{ key: "stray", value: "not ours" }]);
      await produce(broker.address, topic, [...bad, ...asMessages(ticksOf("A", 1, 2))]);
      await tally.untilPrice("A", 2);
      const refused = { op: "unreadable", reason: "bad-time", detail: "no time", message: "{}", asset: "B" };
      expect(await tally.log.append([...ticksOf("A", 3, 3), refused])).toMatchObject([
        { index: 1, asset: "B" },
      ]);
      await tally.until(() => tally.log.recentRejections().length === 5);

      expect(await readEvents(broker.address, `${settings.topicPrefix}.rejected`)).toMatchObject([
        { reason: "bad-command", origin: { topic: `${settings.topicPrefix}.commands`, offset: 0 } },
        { reason: "malformed", message: "{broken", origin: { topic, partition: 0, offset: 0 } },
        { reason: "malformed", origin: { topic, offset: 1 } },
        { reason: "bad-price", asset: "A", origin: { topic, offset: 2 } },
        { reason: "bad-time", asset: "B", origin: null },
      ]);
      expect(tally.commits.flatMap(({ rejections }) => rejections)).toHaveLength(5);
      await tally.log.stop();
      const next = await startTally(settings);
      await next.until(() => next.log.recentRejections().length === 5);
    });

    it("a record's key and timestamp stand in for a missing asset and time", async () => {
      const settings = fresh();
      const tally = await startTally(settings);
      const stamped = (timestamp) => ({ key: "Ü", value: '{"price":1}', timestamp: String(timestamp) });
      await produce(broker.address, `${settings.topicPrefix}.ticks`, [1.3e12, 1.7e12 + 1].map(stamped));
      await tally.until(() => tally.inputs().length === 2);
      expect(tally.inputs()).toEqual([1.3e12, 1.7e12 + 1].map((time) => ({ asset: "Ü", time, price: 1 })));
    });

    it("appended ticks and a vendor's are both read from a topic in the vendor's format", async () => {
      const settings = fresh({ tickTopic: uniquePrefix() });
      const tally = await startTally(settings, { feed: { format: "binance" } });
      await tally.log.append(ticksOf("A", 1, 1));
      await produce(broker.address, settings.tickTopic, [
        { value: '{"e":"trade","s":"A","p":"2","T":1800000000000}' },
      ]);
      await tally.untilPrice("A", 2);
      expect(pairsOf(tally.events(), "A")).toEqual(onceEach(2));
    });

    it("a state topic that is not compacted is refused", async () => {
      const settings = fresh();
      await createTopic(broker.address, `${settings.topicPrefix}.state`, 1, {
        "cleanup.policy": "compact,delete",
      });
      const error = await (await startTally(settings, { ready: false })).untilFailed();
      expect(error).toBeInstanceOf(InputError);
      expect(error.message).toMatch(/\.state has cleanup.policy=compact,delete/);
    });

    it("more replicas than brokers is refused by name", async () => {
      const error = await (await startTally(fresh({ replication: 3 }), { ready: false })).untilFailed();
      expect(error.message).toMatch(
        /Kafka refused topic .*\.ticks: .*replication factor of 3 cannot be reached/,
      );
    });

    it("partitions added to the internal topics are refused, even if they all agree", async () => {
      const settings = fresh();
      const widen = (name) => widenTopic(broker.address, `${settings.topicPrefix}.${name}`, 2);
      const failure = async () => {
        const tally = await startTally(settings, { ready: false });
        return (await tally.untilFailed().finally(() => tally.log.stop())).message;
      };
      const tally = await startTally(settings);
      await tally.log.append(ticksOf("A", 1, 1));
      await tally.untilPrice("A", 1);
      await tally.log.stop();
      await widen("commands");
      expect(await failure()).toMatch(/\.commands has 2 partitions, but .*\.state has 1/);
      await widen("state");
      expect(await failure()).toMatch(/\.ticks has 1 partitions, but .*\.state has 2/);
      for (const name of ["ticks", "trades", "events"]) await widen(name);
      expect(await failure()).toMatch(/partition 0: .* has 2 partitions, but the state was built on 1/);
    });

    it("state built from another tick topic is refused", async () => {
      const settings = fresh();
      const tally = await startTally(settings);
      await tally.log.append(ticksOf("A", 1, 1));
      await tally.untilPrice("A", 1);
      await tally.log.stop();
      const moved = await startTally({ ...settings, tickTopic: uniquePrefix() }, { ready: false });
      expect((await moved.untilFailed()).message).toMatch(/the state was built from topic .*\.ticks, not/);
    });

    it("ticks deleted before they were read are counted and reported, and the rest are read", async () => {
      const settings = fresh();
      const topic = `${settings.topicPrefix}.ticks`;
      const first = await startTally(settings);
      await first.log.append(ticksOf("A", 1, 5));
      await first.untilPrice("A", 5);
      await first.log.stop();
      await produce(broker.address, topic, asMessages(ticksOf("A", 6, 10)));
      const partitions = [{ partition: 0, offset: "8" }];
      await withAdmin(broker.address, async (admin) => {
        await admin.fetchTopicOffsets(topic);
        await admin.deleteTopicRecords({ topic, partitions });
      });

      const second = await startTally(settings);
      await second.untilPrice("A", 10);
      expect(second.inputs().map(({ price }) => price)).toEqual([9, 10]);
      expect(second.log.health().lostRecords).toBe(3);
      expect(second.lines.join()).toContain("3 records were deleted unread");
    });

    it("an offset beyond the end of a partition is reported, and nothing is read twice", async () => {
      const settings = fresh();
      const topic = `${settings.topicPrefix}.ticks`;
      await createTopic(broker.address, topic, 1);
      await produce(broker.address, topic, asMessages(ticksOf("old", 1, 2)));
      await setGroupOffset(settings.topicPrefix, topic, "9");
      const tally = await startTally(settings);
      await tally.until(() => tally.lines.join().includes("ends before offset 9; going on from offset 2"));
      await tally.log.append(ticksOf("A", 1, 1));
      await tally.untilPrice("A", 1);
      expect(tally.inputs()).toHaveLength(1);
    });

    it("the group's offsets say where to begin, follow the commits, and never override the state", async () => {
      const settings = fresh();
      const [groupId, topic] = [settings.topicPrefix, `${settings.topicPrefix}.ticks`];
      await createTopic(broker.address, topic, 1);
      await produce(broker.address, topic, asMessages([...ticksOf("old", 1, 2), ...ticksOf("A", 1, 3)]));
      await setGroupOffset(groupId, topic, "2");
      const first = await startTally(settings);
      await first.untilPrice("A", 3);
      await first.log.stop();
      await eventually(async () => (await groupOffset(groupId, topic)) === "5");

      await setGroupOffset(groupId, topic, "0");
      const second = await startTally(settings);
      await second.log.append(ticksOf("A", 4, 4));
      await second.untilPrice("A", 4);
      expect(second.events().map(({ seq, price }) => [seq, price])).toEqual(onceEach(4));
    });
  });
}
