import { setTimeout as sleep } from "node:timers/promises";
import type { Admin, Producer } from "kafkajs";
import { kafkaAt, producerAt, using } from "../test/kafka/support/clients.js";
import { assetName } from "./market.js";
import { timed } from "./measurement.js";
import { type Service, TICKS_A_BAR, type TickStream } from "./tick-stream.js";

/** Summed over the assets. */
const BARS_A_ROUND = 30_000;
export const TICKS_A_ROUND = BARS_A_ROUND * TICKS_A_BAR;
/** The default for intraday bars. */
const BARS_A_REFIT = 1000;

/** Piles up a round behind an open transaction, and times the service from its abort to the last commit. */
export async function timeBacklog(stream: TickStream): Promise<number> {
  const [address] = stream.settings.brokers;
  const { name: topic, partitions } = stream.topics.ticks;
  const options = { transactionalId: "dam", transactionTimeout: 600_000 };
  return using(producerAt(address, options), async (producer: Producer) => {
    const dam = await producer.transaction();
    await dam.send({
      topic,
      messages: Array.from({ length: partitions }, (_, partition) => ({ partition, value: "" })),
    });
    // A second of 1,000 assets makes batches of about 12 KB, near the Java producer's default.
    for (let second = 1; second < TICKS_A_ROUND / stream.market.assets; second++)
      await stream.send(stream.next(1));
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
        // Fresh parameters are not due for a while, so ask for re-fits at the default rate.
        const refits = Math.floor(stream.seconds / TICKS_A_BAR) * (stream.market.assets / BARS_A_REFIT);
        for (let asset = refits - BARS_A_ROUND / BARS_A_REFIT; asset < refits; asset++) {
          await stream.command({ op: "refit", asset: assetName(asset) });
        }
        while (!(await isCommitted())) await sleep(25);
      });
    });
  });
}

/** Fits that are still running would slow down whatever is timed next. */
export async function awaitFits(service: Service): Promise<void> {
  while ((await service.metric("tailwatch_refits_queued")) > 0) await sleep(250);
}
