// Copies a service's topics out of a broker and back into one, byte for byte.
import { createTopic, producerAt, readRecords, using } from "../kafka/support/clients.js";

/** A stored value starts with its format and a checksum. */
const HEADER_BYTES = 6;
const PARTITIONS = 2;
const PREFIX = "kept";
const KEPT = ["state", "events", "rejected"];
const INPUTS = ["ticks", "commands"];

export const kafkaSettings = (address) => ({
  brokers: [address],
  topicPrefix: PREFIX,
  partitions: PARTITIONS,
});

// Latin-1 keeps any bytes, and leaves JSON as text that compresses well.
const toText = (bytes) => bytes?.toString("latin1") ?? null;
const toBytes = (text) => (text === null ? null : Buffer.from(text, "latin1"));
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

/** The last record of each key, as compaction leaves them, and the input offsets that the state reflects. */
export async function dumpTopics(address) {
  const records = {};
  for (const role of KEPT) {
    const all = (await readRecords(address, `${PREFIX}.${role}`)).map(
      ({ partition, key, value, headers }) => ({
        partition,
        key: toText(key),
        value: toText(value),
        headers: mapValues(headers, toText),
      }),
    );
    const last = new Map(all.map((record) => [`${record.partition}/${record.key}`, record]));
    records[role] = all.filter((record) => last.get(`${record.partition}/${record.key}`) === record);
  }
  const offsets = records.state
    .filter(({ key }) => key === "$checkpoint")
    .map(({ partition, value }) => {
      const { ticks, commands } = JSON.parse(value.slice(HEADER_BYTES));
      return { partition, ticks, commands };
    });
  return { records, offsets };
}

/** Fills the input topics up to the stored offsets with records that would be rejected if they were read. */
export async function loadTopics(address, { records, offsets }) {
  for (const role of [...KEPT, ...INPUTS]) {
    const config = ["state", "events"].includes(role) ? { "cleanup.policy": "compact" } : {};
    await createTopic(address, `${PREFIX}.${role}`, PARTITIONS, config);
  }
  await using(producerAt(address), async (producer) => {
    const send = (role, messages) => producer.send({ topic: `${PREFIX}.${role}`, messages });
    for (const role of KEPT) {
      const messages = records[role].map(({ partition, key, value, headers }) => ({
        partition,
        key: toBytes(key),
        value: toBytes(value),
        headers: mapValues(headers, toBytes),
      }));
      await send(role, messages);
    }
    for (const role of INPUTS) {
      const filler = ({ partition, [role]: length }) =>
        Array(length).fill({ partition, value: "already read" });
      await send(role, offsets.flatMap(filler));
    }
  });
}
