import type { Logger } from "pino";
import { unmatchedPatterns } from "../../engine/settings/asset-pattern.js";
import type { EngineSettings } from "../../engine/settings/engine-settings.js";
import { SECOND } from "../../market/duration.js";
import type { View } from "../../server/view/view.js";

const CHECK_EVERY = 5 * SECOND;

/** Warns once, for each config, of each `match` that fits no asset once new assets have stopped coming. */
export function watchUnmatched(
  settings: () => EngineSettings,
  view: View,
  logger: Logger,
  ending: AbortSignal,
): void {
  let assets = 0;
  let checked: EngineSettings | undefined;
  const check = (): void => {
    const isSettled = assets > 0 && assets === view.assets.size;
    assets = view.assets.size;
    if (!isSettled || checked === settings()) return;
    checked = settings();
    const patterns = unmatchedPatterns(checked.assets, view.assets.keys());
    if (patterns.length > 0) logger.warn({ patterns }, "these `match` patterns fit no asset so far");
  };
  const timer = setInterval(check, CHECK_EVERY).unref();
  ending.addEventListener("abort", () => clearInterval(timer));
}
