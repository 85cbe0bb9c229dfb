import { setTimeout as sleep } from "node:timers/promises";
import type { Admin, Consumer, Producer } from "kafkajs";
import { kafkaAt, producerAt, using } from "../test/kafka/support/clients.js";
import { startBroker } from "../test/support/broker-process.js";
import { assetName } from "./market.js";
import { type Measurement, median, timed } from "./measurement.js";
import { ASSETS, CLOSING_SECOND, TICKS_A_BAR, TickStream } from "./tick-stream.js";

const BARS_A_ROUND = 30;
const TICKS_A_ROUND = BARS_A_ROUND * TICKS_A_BAR * ASSETS;
/** After one more that warms up the compilers. */
const ROUNDS = 3;

/** Piles up a round behind an open transaction, and times the service from its abort to the last commit. */
async function timeService(stream: TickStream): Promise<number> {
  const [address] = stream.settings.brokers;
  const { name: topic, partitions } = stream.topics.ticks;
  const options = { transactionalId: "dam", transactionTimeout: 600_000 };
  return using(producerAt(address, options), async (producer: Producer) => {
    const dam = await producer.transaction();
    await dam.send({
      topic,
      messages: Array.from({ length: partitions }, (_, partition) => ({ partition, value: "" })),
    });
    // A second of market time makes batches of about 12 KB, near the Java producer's default.
    for (let second = 1; second < BARS_A_ROUND * TICKS_A_BAR; second++) await stream.send(stream.next(1));
    const lastBatches = await stream.send(stream.next(1));
    return using(kafkaAt(address).admin(), async (admin: Admin) => {
      const groupId = stream.settings.topicPrefix;
      const isCommitted = async (): Promise<boolean> => {
        const [committed] = await admin.fetchOffsets({ groupId, topics: [topic] });
        const offsets = new Map(
          committed!.partitions.map(({ partition, offset }) => [partition, Number(offset)]),
        );
        return lastBatches.every(({ partition, offset }) => offsets.get(partition)! > offset);
      };
      return timed(async () => {
        await dam.abort();
        // Fresh parameters are not due for 1,000 bars, so ask at the default rate: one of the assets a bar.
        const lastBar = Math.floor(stream.seconds / TICKS_A_BAR);
        for (let bar = lastBar - BARS_A_ROUND; bar < lastBar; bar++) {
          await stream.command({ op: "refit", asset: assetName(bar) });
        }
        while (!(await isCommitted())) await sleep(25);
      });
    });
  });
}

/** Parses the ticks of a topic and nothing more. Gives a function that times it over the next `count`. */
async function bareConsumer(consumer: Consumer, topic: string): Promise<(count: number) => Promise<number>> {
  let left = 0;
  let finish = (): void => {};
  await consumer.subscribe({ topic, fromBeginning: true });
  const running = consumer.run({
    eachBatch: async ({ batch }) => {
      for (const { value } of batch.messages) JSON.parse(value!.toString());
      left -= batch.messages.length;
      if (left <= 0) finish();
    },
  });
  consumer.pause([{ topic }]);
  await running;
  return async (count) => {
    left = count;
    const finished = new Promise<void>((resolve) => {
      finish = resolve;
    });
    consumer.resume([{ topic }]);
    const milliseconds = await timed(() => finished);
    consumer.pause([{ topic }]);
    return milliseconds;
  };
}

/** In ticks a second. The two take turns on the same records. */
export async function measureThroughput(address: string, rounds: number): Promise<Measurement> {
  const stream = await TickStream.open(address, "throughput");
  const service = await stream.startService();
  // Every round then ends on a tick that closes a bar.
  await stream.send(stream.next(CLOSING_SECOND));
  const [ours, baseline]: [number[], number[]] = [[], []];
  await using(
    kafkaAt(address).consumer({ groupId: "bare", maxWaitTimeInMs: 50 }),
    async (consumer: Consumer) => {
      const timeBare = await bareConsumer(consumer, stream.topics.ticks.name);
      await timeBare(CLOSING_SECOND * ASSETS);
      for (let round = 0; round <= rounds; round++) {
        ours.push((1000 * TICKS_A_ROUND) / (await timeService(stream)));
        // Fits that are still running would slow the baseline down.
        while ((await service.metric("tailwatch_refits_queued")) > 0) await sleep(250);
        baseline.push((1000 * TICKS_A_ROUND) / (await timeBare(TICKS_A_ROUND)));
      }
    },
  );
  const refits = await service.metric("tailwatch_refit_duration_seconds_count");
  const forecasts = await service.metric('tailwatch_events_total{type="forecast"}');
  console.error(`  ${stream.seconds * ASSETS} ticks, ${forecasts} forecasts, ${refits} re-fits`);
  stream.close();
  await service.stop();
  if (!(refits > 0)) throw new Error("no re-fit ran");
  return {
    name: "kafka",
    ours: median(ours.slice(1)),
    baseline: median(baseline.slice(1)),
    unit: "ticks a second",
  };
}

export async function run(): Promise<Measurement[]> {
  const broker = await startBroker({ flags: ["--full-jit"] });
  try {
    return [await measureThroughput(broker.address, ROUNDS)];
  } finally {
    await broker.stop();
  }
}
