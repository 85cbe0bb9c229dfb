// `scale` at its worst: the engine alone, committing so often that 10,000 assets store their open bars every other tick.
import { MINUTE } from "../src/market/duration.js";
import { createTickDecoder } from "../src/market/feeds.js";
import type { Tick, Unreadable } from "../src/market/tick.js";
import { seededRandom } from "../src/numerics/random.js";
import {
  assetName,
  drawReturn,
  fullWindow,
  HISTORY_END,
  livePartition,
  settingsWithWindow,
} from "./market.js";
import { type Measurement, median, timed } from "./measurement.js";

const TICKS_A_BAR = 60;
const TICKS_A_ROUND = 600_000;
const ROUNDS = 5;
/** As at 200,000 ticks a second, were there events in every commit interval. */
const TICKS_A_COMMIT = 20_000;

/** Times rounds of all that the main thread does for a tick: decode, engine, events to JSON, state to bytes. */
async function market(assets: number): Promise<() => Promise<number>> {
  const settings = settingsWithWindow(1000);
  const template = await fullWindow(settings);
  const partition = await livePartition(settings, template, assets);
  const prices = new Float64Array(assets).fill(template.lastBar.price);
  const random = seededRandom(assets);
  const decoder = createTickDecoder();
  let sent = 0;
  const nextMessage = (): string => {
    const asset = sent % assets;
    const time = HISTORY_END + (1 + Math.floor(sent++ / assets)) * (MINUTE / TICKS_A_BAR);
    prices[asset]! *= Math.exp(drawReturn(random, 0.00007));
    return JSON.stringify({ asset: assetName(asset), time, price: Number(prices[asset]!.toFixed(3)) });
  };
  return async () => {
    let milliseconds = 0;
    for (let done = 0; done < TICKS_A_ROUND; done += TICKS_A_COMMIT) {
      const messages = Array.from({ length: TICKS_A_COMMIT }, nextMessage);
      const bytes = Buffer.from(messages.join(""));
      const lengths = messages.map(({ length }) => length);
      milliseconds += await timed(async () => {
        const inputs: (Tick | Unreadable)[] = [];
        let at = 0;
        for (const length of lengths) {
          decoder.decodeBytes(bytes, at, at + length, inputs);
          at += length;
        }
        const { publications } = await partition.process({ inputs, now: Date.now() });
        for (const { event } of publications) JSON.stringify(event);
        partition.takeChanges();
      });
    }
    return (1e6 * milliseconds) / TICKS_A_ROUND;
  };
}

export async function run(): Promise<Measurement[]> {
  const [large, small] = [await market(10_000), await market(1000)];
  const ours: number[] = [];
  const baseline: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    ours.push(await large());
    baseline.push(await small());
  }
  return [{ name: "scale-commits", ours: median(ours), baseline: median(baseline), unit: "ns a tick" }];
}
