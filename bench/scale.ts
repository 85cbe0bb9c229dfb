// The service's time a tick through a real broker, with 10,000 assets beside 1,000.
import { startBroker } from "../test/support/broker-process.js";
import { awaitFits, TICKS_A_ROUND, timeBacklog } from "./backlog.js";
import { type Measurement, median } from "./measurement.js";
import { CLOSING_SECOND, type Service, TickStream } from "./tick-stream.js";

/** Short, because 10,000 full windows would be a gigabyte to load. A tick never touches the window. */
const WINDOW = 1000;
/** After one more that warms up the compilers. */
const ROUNDS = 5;

interface Contender {
  readonly stream: TickStream;
  readonly service: Service;
  readonly times: number[];
}

async function contender(address: string, assets: number): Promise<Contender> {
  const stream = await TickStream.open(address, `scale-${assets}`, { assets, window: WINDOW });
  const service = await stream.startService({ refit: { window: WINDOW } });
  await stream.send(stream.next(CLOSING_SECOND));
  return { stream, service, times: [] };
}

export async function run(): Promise<Measurement[]> {
  const broker = await startBroker({ flags: ["--full-jit"] });
  try {
    const both = [await contender(broker.address, 10_000), await contender(broker.address, 1000)];
    for (let round = 0; round <= ROUNDS; round++) {
      for (const { stream, service, times } of both) {
        times.push((1e6 * (await timeBacklog(stream))) / TICKS_A_ROUND);
        await awaitFits(service);
      }
    }
    for (const { stream, service } of both) {
      stream.close();
      await service.stop();
    }
    const [ours, baseline] = both.map(({ times }) => median(times.slice(1)));
    return [{ name: "scale", ours: ours!, baseline: baseline!, unit: "ns a tick" }];
  } finally {
    await broker.stop();
  }
}
