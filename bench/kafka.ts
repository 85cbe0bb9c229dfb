import type { Consumer } from "kafkajs";
import { kafkaAt, using } from "../test/kafka/support/clients.js";
import { startBroker } from "../test/support/broker-process.js";
import { awaitFits, TICKS_A_ROUND, timeBacklog } from "./backlog.js";
import { type Measurement, median, timed } from "./measurement.js";
import { ASSETS, CLOSING_SECOND, TickStream } from "./tick-stream.js";

/** After one more that warms up the compilers. */
const ROUNDS = 3;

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
        ours.push((1000 * TICKS_A_ROUND) / (await timeBacklog(stream)));
        await awaitFits(service);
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
