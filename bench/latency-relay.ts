// The latency baseline: plain kafkajs parses each tick, commits those that close a bar, then sends them on ws.
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocketServer } from "ws";
import { kafkaAt, producerAt } from "../test/kafka/support/clients.js";

const { address, topic, output, commitInterval, closingSecond } = JSON.parse(process.argv[2]!);
process.on("disconnect", () => process.exit());

function isBusy(error: Error & { type?: string }): true {
  if (error.type !== "CONCURRENT_TRANSACTIONS") throw error;
  return true;
}

const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
await once(server, "listening");
const offsets = new Map<number, string>();
const waiting: { key: Buffer | null; value: string }[] = [];

const consumer = kafkaAt(address).consumer({ groupId: "relay", maxWaitTimeInMs: 100 });
await consumer.connect();
await consumer.subscribe({ topic });
const fetched = new Promise((resolve) => consumer.on(consumer.events.FETCH, resolve));
await consumer.run({
  autoCommit: false,
  eachBatch: async ({ batch }) => {
    for (const { key, value } of batch.messages) {
      const text = value!.toString();
      if (JSON.parse(text).time % 60_000 === 1000 * closingSecond) waiting.push({ key, value: text });
    }
    offsets.set(batch.partition, String(Number(batch.lastOffset()) + 1));
  },
});
// A transaction soon after another is told to wait. The relay asks again as promptly as the service does.
const retry = { retries: 1000, initialRetryTime: 2, maxRetryTime: 10 };
const producer = producerAt(address, { transactionalId: "relay", retry });
await producer.connect();
await fetched;
process.send!((server.address() as AddressInfo).port);

for (;;) {
  const interval = sleep(commitInterval);
  if (offsets.size > 0) {
    const messages = waiting.splice(0);
    const partitions = [...offsets].map(([partition, offset]) => ({ partition, offset }));
    offsets.clear();
    const transaction = await producer.transaction();
    if (messages.length > 0) await transaction.send({ topic: output, messages });
    const consumed = { consumerGroupId: "relay", topics: [{ topic, partitions }] };
    while (await transaction.sendOffsets(consumed).catch(isBusy)) await sleep(retry.initialRetryTime);
    await transaction.commit();
    for (const client of server.clients) for (const { value } of messages) client.send(value);
  }
  await interval;
}
