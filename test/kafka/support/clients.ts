// Clients that share no code with the log: kafkajs's own consumer and producer, kcat and Kafka's Java client.
import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import kafkajs from "kafkajs";
import { kafkaClassPath, LIGHT_JVM } from "../../../scripts/kafka-jars.mjs";
// For the idle timer's patch, without which each of these connections burns CPU.
import "../../../src/kafka/client/kafkajs.js";
import { eventually } from "../../support/service.js";

export const uniquePrefix = () => `t${randomUUID().slice(0, 8)}`;

export const kafkaAt = (address) =>
  new kafkajs.Kafka({
    brokers: [address].flat(),
    logLevel: kafkajs.logLevel.NOTHING,
    connectionTimeout: 10_000,
    retry: { retries: 12, initialRetryTime: 50, maxRetryTime: 2000, multiplier: 2, factor: 0.2 },
  });

export async function using(client, work) {
  await client.connect();
  try {
    return await work(client);
  } finally {
    await client.disconnect();
  }
}

export const withAdmin = (address, work) => using(kafkaAt(address).admin(), work);

export const producerAt = (address, options = {}) =>
  kafkaAt(address).producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner, ...options });

export const produce = (address, topic, messages) =>
  using(producerAt(address), (producer) => producer.send({ topic, messages }));

export const widenTopic = (address, topic, count) =>
  withAdmin(address, async (admin) => {
    await admin.createPartitions({ topicPartitions: [{ topic, count }] });
    const ends = () => admin.fetchTopicOffsets(topic).catch(() => []);
    await eventually(async () => (await ends()).length === count, `leaders for ${topic}`);
  });

/** `partitions` is their number, or for each the brokers that hold it, its leader first. */
export const createTopic = (address, topic, partitions, config = {}) =>
  withAdmin(address, async (admin) => {
    const configEntries = Object.entries(config).map(([name, value]) => ({ name, value: String(value) }));
    const layout = Array.isArray(partitions)
      ? { replicaAssignment: partitions.map((replicas, partition) => ({ partition, replicas })) }
      : { numPartitions: partitions };
    await admin.createTopics({ waitForLeaders: false, topics: [{ topic, ...layout, configEntries }] });
    await eventually(() => admin.fetchTopicOffsets(topic).catch(() => null), `a leader for ${topic}`);
  });

/** The sum of the topics' end offsets, which every write raises. */
export const totalOffsets = (address, topics) =>
  withAdmin(address, async (admin) => {
    let total = 0;
    for (const topic of topics)
      for (const { high } of await admin.fetchTopicOffsets(topic)) total += Number(high);
    return total;
  });

/** Every committed record now in the topic, as `{partition, offset, key, value, headers}`. */
export async function readRecords(address, topic) {
  const ends = await withAdmin(address, (admin) => admin.fetchTopicOffsets(topic));
  const unread = new Map(
    ends.filter(({ low, high }) => low !== high).map((end) => [end.partition, Number(end.high)]),
  );
  const records = [];
  if (unread.size === 0) return records;
  const consumer = kafkaAt(address).consumer({ groupId: uniquePrefix(), maxWaitTimeInMs: 50 });
  await using(consumer, async () => {
    await consumer.subscribe({ topic, fromBeginning: true });
    await new Promise((resolve, reject) => {
      consumer.on(consumer.events.CRASH, ({ payload }) => payload.restart || reject(payload.error));
      consumer.on(consumer.events.END_BATCH_PROCESS, ({ payload: { partition, lastOffset } }) => {
        if (Number(lastOffset) + 1 >= unread.get(partition)) unread.delete(partition);
        if (unread.size === 0) resolve(undefined);
      });
      const eachBatch = async ({ batch: { partition, messages } }) => {
        for (const { offset, key, value, headers } of messages) {
          records.push({ partition, offset: Number(offset), key, value, headers });
        }
      };
      consumer.run({ autoCommit: false, eachBatch }).catch(reject);
    });
  });
  return records;
}

/** The same as `{partition, offset, key, value}`, with text for bytes. */
export const readTopic = async (address, topic) =>
  (await readRecords(address, topic)).map(({ partition, offset, key, value }) => ({
    partition,
    offset,
    key: key?.toString(),
    value: value?.toString(),
  }));

export const readEvents = async (address, topic) =>
  (await readTopic(address, topic)).map(({ value }) => JSON.parse(value));

async function run(command, args, input = "") {
  const running = promisify(execFile)(command, args, { maxBuffer: 1 << 30 });
  running.child.stdin.on("error", () => undefined).end(input);
  return (await running).stdout;
}

export const kcat = (address, args, input = "") => run("kcat", ["-q", "-b", address, ...args], input);

/** Runs JavaClient.java on the jars that the broker script fetched. */
export function javaClient(address, args, input = "") {
  const source = fileURLToPath(new URL("./JavaClient.java", import.meta.url));
  return run("java", [...LIGHT_JVM, "-cp", kafkaClassPath(), source, address, ...args], input);
}
