import type { WarmUp } from "../src/engine/commands/commands.js";
import { partitionOpener } from "../src/engine/open-partition.js";
import type { Partition } from "../src/engine/partition.js";
import { type EngineSettings, engineSettingsSchema } from "../src/engine/settings/engine-settings.js";
import { inlineTaskRunner } from "../src/engine/tasks.js";
import { warmUpCommands } from "../src/engine/warm-up.js";
import { MINUTE } from "../src/market/duration.js";
import type { Tick } from "../src/market/tick.js";
import { drawGamma, drawNormal, type Random, seededRandom } from "../src/numerics/random.js";

export const HISTORY_END = Date.parse("2024-06-03T00:00:00Z");

/** The defaults, except that no re-fit falls within a run: those have benchmarks of their own. */
export function settingsWithWindow(window: number): EngineSettings {
  return engineSettingsSchema.parse({ refit: { window, every: 10_000_000 } });
}

export function drawReturn(random: Random, size: number): number {
  return (size * drawNormal(random)) / Math.sqrt(drawGamma(random, 2.5) / 2.5);
}

/** One tick a minute, with a volatility that wanders. */
export function minuteHistory(asset: string, bars: number): Tick[] {
  const random = seededRandom(asset);
  let price = 100;
  let logSize = 0;
  return Array.from({ length: bars }, (_, bar) => {
    logSize = 0.98 * logSize + 0.08 * drawNormal(random);
    price *= Math.exp(drawReturn(random, 0.0005 * Math.exp(logSize)));
    return { asset, time: HISTORY_END - (bars - 1 - bar) * MINUTE, price };
  });
}

/** A full window with its fit, which any number of assets can start from. */
export async function fullWindow(settings: EngineSettings): Promise<WarmUp> {
  async function* history(): AsyncGenerator<Tick[]> {
    yield minuteHistory("template", settings.refit.window! + 1);
  }
  const [command] = await warmUpCommands(history(), {
    settings,
    runner: inlineTaskRunner,
    needsWarmUp: () => true,
  });
  return command!;
}

export function assetName(index: number): string {
  return `ASSET${index}`;
}

/** A partition whose assets are all live. `store` receives what it would commit. */
export async function livePartition(
  settings: EngineSettings,
  template: WarmUp,
  assets: number,
  store?: Map<string, Uint8Array>,
): Promise<Partition> {
  const partition = partitionOpener(settings, inlineTaskRunner)({ state: new Map(), now: Date.now() });
  for (let index = 0; index < assets; index++) {
    await partition.process({ inputs: [{ ...structuredClone(template), asset: assetName(index) }] });
    for (const { key, value } of partition.takeChanges()) store?.set(key, value!);
  }
  return partition;
}
