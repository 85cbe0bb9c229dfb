import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { partitionOpener } from "../src/engine/open-partition.js";
import { inlineTaskRunner } from "../src/engine/tasks.js";
import { MINUTE } from "../src/market/duration.js";
import { seededRandom } from "../src/numerics/random.js";
import {
  assetName,
  drawReturn,
  fullWindow,
  HISTORY_END,
  livePartition,
  minuteHistory,
  settingsWithWindow,
} from "./market.js";
import { type Measurement, timed } from "./measurement.js";

const FULL_WINDOW = 12_000;
const MEMORY_TARGET_KB = 100;
const REPLAY_BARS = 30_000;

function bytesInUse(): number {
  gc!();
  gc!();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

async function memory(): Promise<Measurement> {
  const assets = 1000;
  const settings = settingsWithWindow(FULL_WINDOW);
  const template = await fullWindow(settings);
  // The simulated history has no time of day, and a real one does.
  template.fitted.seasonality = Array.from({ length: 1440 }, (_, minute) => 1 + Math.sin(minute) / 10);
  await livePartition(settings, template, 10);
  const before = bytesInUse();
  const partition = await livePartition(settings, template, assets);
  const ours = (bytesInUse() - before) / assets / 1000;
  partition.close();
  return { name: "memory", ours, baseline: MEMORY_TARGET_KB, unit: "KB an asset, beside the target" };
}

async function bytesABar(window: number): Promise<number> {
  const bars = 640;
  const settings = settingsWithWindow(window);
  const template = await fullWindow(settings);
  const partition = await livePartition(settings, template, 1);
  const random = seededRandom(1);
  let { price } = template.lastBar;
  let bytes = 0;
  for (let bar = 1; bar <= bars; bar++) {
    price *= Math.exp(drawReturn(random, 0.0005));
    await partition.process({ inputs: [{ asset: assetName(0), time: HISTORY_END + bar * MINUTE, price }] });
    for (const { key, value } of partition.takeChanges()) bytes += key.length + (value?.length ?? 0);
  }
  return bytes / bars;
}

async function restore(): Promise<Measurement> {
  const settings = settingsWithWindow(FULL_WINDOW);
  const one = new Map<string, Uint8Array>();
  await livePartition(settings, await fullWindow(settings), 1, one);
  const state = new Map<string, Uint8Array>();
  for (let index = 0; index < 10_000; index++) {
    for (const [key, value] of one) state.set(key.replace(assetName(0), assetName(index)), value);
  }
  const milliseconds = await timed(() =>
    partitionOpener(settings, inlineTaskRunner)({ state, now: Date.now() }),
  );
  return {
    name: "restore",
    ours: milliseconds / 1000,
    baseline: null,
    unit: "s to decode 10,000 full windows",
  };
}

async function replayCost(bars: number): Promise<{ seconds: number; megabytes: number }> {
  const folder = mkdtempSync(join(tmpdir(), "tailwatch-bench-"));
  const file = join(folder, "prices.csv");
  const rows = minuteHistory("A", bars).map(
    ({ time, price }) => `${new Date(time).toISOString()},${price.toFixed(4)}\n`,
  );
  writeFileSync(file, `time,close\n${rows.join("")}`);
  const cli = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
  const reportPeak =
    "data:text/javascript,import {writeSync} from 'node:fs';process.on('exit',()=>writeSync(3,' '+process.resourceUsage().maxRSS))";
  let peak = "";
  const milliseconds = await timed(() => {
    const { output, status } = spawnSync(process.execPath, ["--import", reportPeak, cli, "replay", file], {
      stdio: ["ignore", "ignore", "ignore", "pipe"],
    });
    if (status !== 0) throw new Error(`replay ended with code ${status}`);
    peak = String(output[3]).split(" ").at(-1)!;
  });
  rmSync(folder, { recursive: true });
  return { seconds: milliseconds / 1000, megabytes: Number(peak) / 1024 };
}

export async function run(): Promise<Measurement[]> {
  const [short, long] = [await replayCost(REPLAY_BARS), await replayCost(10 * REPLAY_BARS)];
  return [
    {
      name: "replay-time",
      ours: long.seconds,
      baseline: short.seconds,
      unit: "s, 300,000 bars beside 30,000",
    },
    { name: "replay-memory", ours: long.megabytes, baseline: short.megabytes, unit: "MB at peak, likewise" },
    await memory(),
    {
      name: "commit-bytes",
      ours: await bytesABar(FULL_WINDOW),
      baseline: await bytesABar(1000),
      unit: "bytes a bar, window 12,000 beside 1,000",
    },
    await restore(),
  ];
}
