import type { ForecastOptions } from "./asset/learn-bar.js";
import { partitionOpener } from "./open-partition.js";
import type { Input, Outcome } from "./partition.js";
import type { EngineSettings } from "./settings/engine-settings.js";
import type { TaskRunner } from "./tasks.js";

/** The live engine with no clock and no store. It waits for every fit, so the same ticks give the same events. */
export async function* replay(
  batches: AsyncIterable<readonly Input[]> | Iterable<readonly Input[]>,
  settings: EngineSettings,
  runner: TaskRunner,
  options: ForecastOptions = {},
): AsyncGenerator<Outcome> {
  const partition = partitionOpener(waitingForFits(settings), runner, options)({ state: new Map(), now: 0 });
  try {
    for await (const inputs of batches) yield await partition.process({ inputs });
    yield await partition.process({ inputs: [], last: true });
  } finally {
    partition.close();
  }
}

export function waitingForFits(settings: EngineSettings): EngineSettings {
  return {
    ...settings,
    refit: { ...settings.refit, wait: true },
    assets: settings.assets.map((override) => ({ ...override, refit: { ...override.refit, wait: true } })),
  };
}
