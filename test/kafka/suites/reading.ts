import { describe, expect, it, onTestFinished } from "vitest";
import { Cluster } from "../../../src/kafka/client/network/cluster.js";
import { readConnectionOptions } from "../../../src/kafka/client/network/connection-options.js";
import { createPartitioner } from "../../../src/kafka/client/partitioner.js";
import { kafkaSettingsSchema } from "../../../src/kafka/settings.js";
import { isInstalled } from "../../support/broker-process.js";
import { describeNeeding } from "../../support/shared-data.js";
import {
  createTopic,
  javaClient,
  kcat,
  produce,
  producerAt,
  readTopic,
  totalOffsets,
  uniquePrefix,
  using,
} from "../support/clients.js";
import {
  asMessages,
  expectNotCaughtUp,
  onceEach,
  padded,
  pairsOf,
  startTally,
  ticksOf,
} from "../support/tally-log.js";

const CODECS = ["gzip", "snappy", "lz4", "zstd"];
/** Enough for a batch to span several of each codec's blocks. */
const TICKS_A_CODEC = 3000;

export function readingSuite(broker) {
  const fresh = (more = {}) => ({ brokers: [broker.address], topicPrefix: uniquePrefix(), ...more });
  const accessTo = () => readConnectionOptions(kafkaSettingsSchema.parse(fresh()));

  /** Also checks, from the batch headers on the broker's disk, that each codec really was used. */
  async function expectAllCodecsRead(send) {
    const settings = fresh();
    const topic = `${settings.topicPrefix}.ticks`;
    const tally = await startTally(settings);
    const linesOf = (codec) =>
      ticksOf(codec, 1, TICKS_A_CODEC).map((tick) => `${codec}\t${JSON.stringify(tick)}\n`);
    await send(topic, linesOf);
    for (const codec of CODECS) {
      await tally.untilPrice(codec, TICKS_A_CODEC);
      expect(pairsOf(tally.events(), codec)).toEqual(onceEach(TICKS_A_CODEC));
    }
    const codecs = broker.batchesOnDisk(topic).map((batch) => batch[22] & 7);
    expect(codecs).toEqual(expect.arrayContaining([1, 2, 3, 4]));
  }

  describe("reading", () => {
    it("ticks from the Java producer are read under gzip, snappy, lz4 and zstd", () =>
      expectAllCodecsRead((topic, linesOf) => {
        const lines = CODECS.flatMap((codec) => linesOf(codec).map((line) => `${codec}\t${line}`));
        return javaClient(broker.address, ["produce", topic], lines.join(""));
      }));

    it("aborted ticks are passed over, and an open transaction is a backlog", async () => {
      const settings = fresh();
      const topic = `${settings.topicPrefix}.ticks`;
      const tally = await startTally(settings, { deadline: () => 0 });
      await using(producerAt(broker.address, { transactionalId: uniquePrefix() }), async (producer) => {
        const aborted = await producer.transaction();
        await aborted.send({ topic, messages: asMessages(ticksOf("A", 100, 110)) });
        await produce(broker.address, topic, asMessages(ticksOf("A", 1, 2)));
        await tally.until(() => tally.log.health().lag.get(0) === 13);
        await expectNotCaughtUp(tally);
        expect(tally.inputs()).toEqual([]);
        await aborted.abort();
        const committed = await producer.transaction();
        await committed.send({ topic, messages: asMessages(ticksOf("A", 3, 4)) });
        await committed.commit();
      });
      await tally.untilPrice("A", 4);
      expect(pairsOf(tally.events(), "A")).toEqual(onceEach(4));
      await tally.until(() => tally.batches.at(-1).caughtUp && tally.log.health().lag.get(0) === 0);
    });

    it("a backlog is not caught up until its last batch", async () => {
      const settings = fresh();
      const first = await startTally(settings, { onBatch: () => Promise.reject(new Error("not yet")) });
      await first.log.append(padded(ticksOf("A", 1, 1500)));
      await first.log.stop();

      const second = await startTally(settings, { deadline: () => 0 });
      await second.untilPrice("A", 1500);
      const last = second.batches.findLastIndex(({ inputs }) => inputs.length > 0);
      expect(last).toBeGreaterThan(2);
      expect(second.batches.slice(0, last).map(({ caughtUp }) => caughtUp)).not.toContain(true);
      await second.until(() => second.batches.at(-1).caughtUp);
      expect(pairsOf(second.events(), "A")).toEqual(onceEach(1500));
    });

    it("an empty caught-up batch comes at the deadline, and an idle log writes nothing", async () => {
      const settings = fresh();
      let deadline = Date.now();
      const onBatch = ({ caughtUp }) => {
        if (caughtUp) deadline = Date.now() + 100;
      };
      const tally = await startTally(settings, { deadline: () => deadline, onBatch });
      const topics = ["state", "events", "commands"].map((name) => `${settings.topicPrefix}.${name}`);
      await tally.until(() => tally.batches.length > 1);
      const written = await totalOffsets(broker.address, topics);
      await tally.until(() => tally.commits.length > 12);
      expect(await totalOffsets(broker.address, topics)).toBe(written);
      const times = tally.batches.filter(({ caughtUp }) => caughtUp).map(({ now }) => now);
      expect(Math.min(...times.slice(1).map((time, i) => time - times[i]))).toBeGreaterThanOrEqual(100);
    });

    it("an idle connection arms no timer", async () => {
      const cluster = new Cluster(accessTo());
      onTestFinished(() => cluster.close());
      const connection = await cluster.askAny(async ({ connectionPool }) => connectionPool.pool[0]);
      expect(connection.isConnected()).toBe(true);
      expect(connection.requestQueue.throttleCheckTimeoutId).toBeNull();
      expect(connection.requestQueue.requestTimeoutIntervalId).toBeUndefined();
    });
  });

  describeNeeding(isInstalled("kcat", "-V"), "kcat", "reading from librdkafka", () => {
    it("ticks from kcat are read under gzip, snappy, lz4 and zstd", () =>
      expectAllCodecsRead(async (topic, linesOf) => {
        for (const codec of CODECS) {
          await kcat(broker.address, ["-P", "-t", topic, "-K", "\t", "-z", codec], linesOf(codec).join(""));
        }
      }));

    it("names are placed where another client's murmur2 places them", async () => {
      const topic = uniquePrefix();
      const names = [
        "A",
        "IBM",
        "BTC/USD",
        "^GSPC",
        "__proto__",
        "日経225",
        "é",
        "x".repeat(128),
        "AB",
        "SPY1",
      ];
      await createTopic(broker.address, topic, 7);
      const lines = names.map((name) => `${name}\tx\n`).join("");
      await kcat(broker.address, ["-P", "-t", topic, "-K", "\t", "-X", "partitioner=murmur2"], lines);
      const placed = new Map(
        (await readTopic(broker.address, topic)).map(({ key, partition }) => [key, partition]),
      );
      expect(names.map(createPartitioner(7))).toEqual(names.map((name) => placed.get(name)));
    });
  });
}
