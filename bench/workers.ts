import { refitRequest } from "../src/engine/asset/asset-model.js";
import type { RefitRequest } from "../src/engine/refit/task.js";
import { settingsLookup } from "../src/engine/settings/asset-settings.js";
import type * as Pool from "../src/workers/pool.js";
import { minuteHistory, settingsWithWindow } from "./market.js";
import { type Measurement, timed } from "./measurement.js";

const FITS = 24;
const BARS = 12_000;

function requestFor(asset: string): RefitRequest {
  const ticks = minuteHistory(asset, BARS + 1);
  const observations = Float64Array.from(ticks.slice(1), ({ price }, bar) =>
    Math.log(price / ticks[bar]!.price),
  );
  const minutes = Uint16Array.from(observations, (_, bar) => bar % 10_080);
  return refitRequest(
    settingsLookup(settingsWithWindow(BARS))(asset),
    { observations, minutes, covariates: [] },
    null,
  );
}

async function fitsASecond(threads: number, requests: readonly RefitRequest[]): Promise<number> {
  // Worker threads load built files.
  const { WorkerPool, workerSettingsSchema }: typeof Pool = await import(
    new URL("../dist/workers/pool.js", import.meta.url).href
  );
  const pool = new WorkerPool(workerSettingsSchema.parse({ threads })).start();
  const fitAll = (some: readonly RefitRequest[]): Promise<unknown> =>
    Promise.all(some.map((request) => pool.run("refit", () => request)));
  await fitAll(requests.slice(0, 4 * threads));
  const milliseconds = await timed(() => fitAll(requests));
  await pool.close();
  return (1000 * requests.length) / milliseconds;
}

export async function run(): Promise<Measurement[]> {
  const requests = Array.from({ length: FITS }, (_, index) => requestFor(`A${index}`));
  const [ours, baseline] = [await fitsASecond(2, requests), await fitsASecond(1, requests)];
  return [
    { name: "workers", ours, baseline, unit: "cold fits of 12,000 bars a second, two workers beside one" },
  ];
}
