import { concatWith, from, lastValueFrom, map, of, tap } from "rxjs";
import { InputError } from "../input-error.js";
import type { Tick } from "../market/tick.js";
import type { Asset } from "./asset/asset.js";
import { refitRequest } from "./asset/asset-model.js";
import { PartitionAssets } from "./asset/partition-assets.js";
import { rowOf } from "./asset/window-row.js";
import type { WarmUp } from "./commands/commands.js";
import { historyOf } from "./forecaster/history.js";
import { closeBars } from "./operators/close-bars.js";
import type { StepInput } from "./operators/work.js";
import { outlookBarOf } from "./outlook/asset-outlook.js";
import type { OutlookPast } from "./outlook/past.js";
import type { Batch } from "./partition.js";
import type { EngineSettings } from "./settings/engine-settings.js";
import type { TaskRunner } from "./tasks.js";

export interface WarmUpOptions {
  readonly settings: EngineSettings;
  readonly runner: TaskRunner;
  /** Assets that already have parameters are not fitted again. */
  readonly needsWarmUp: (asset: string) => boolean;
  /** What daily candles have shown, by asset. */
  readonly dailyPasts?: ReadonlyMap<string, OutlookPast>;
  /** Wall time. A bar that has not ended by then is left to the live feed. */
  readonly now: number;
  /** Told why an asset's history cannot carry a fit. */
  readonly onSkipped: (reason: string) => void;
}

/** Turns past ticks into one command an asset, each with its window, a fit to it and its outlook, for `Log.append`. */
export async function warmUpCommands(
  batches: AsyncIterable<readonly Tick[]>,
  options: WarmUpOptions,
): Promise<WarmUp[]> {
  const { settings, runner, needsWarmUp, now, onSkipped } = options;
  const assets = new PartitionAssets(settings, runner);
  await lastValueFrom(
    from(batches).pipe(
      map((ticks): Batch => ({ inputs: ticks.filter(({ asset }) => needsWarmUp(asset)) })),
      concatWith(of({ inputs: [], last: true })),
      closeBars(assets),
      tap(({ items }) =>
        items.filter((item) => item.kind === "bar" && item.bar.end <= now).forEach(remember),
      ),
    ),
  );
  for (const { name, outlook } of assets.all()) {
    const days = options.dailyPasts?.get(name);
    if (days !== undefined) outlook.adopt(days);
  }
  const skip = (error: unknown): [] => {
    if (!(error instanceof InputError)) throw error;
    onSkipped(error.message);
    return [];
  };
  return (
    await Promise.all(Array.from(assets.all(), (asset) => commandFor(asset, runner).catch(skip)))
  ).flat();
}

function remember(item: StepInput): void {
  if (item.kind !== "bar") return;
  const { settings, model, returns, outlook } = item.asset;
  const change = returns.measure(item.bar);
  outlook.observe(outlookBarOf(item.bar, change, settings.changes));
  const row = rowOf(settings, item.bar, change.return);
  if (row !== null) model.window.append(row, settings.calendar.minuteOfWeek(item.bar.end));
}

async function commandFor(
  { name, settings, model, returns, outlook }: Asset,
  runner: TaskRunner,
): Promise<WarmUp> {
  const { window } = model;
  const { total } = window;
  const place = `the history of ${JSON.stringify(name)}`;
  if (total < settings.refit.first) {
    throw new InputError(
      `${place} gives ${total} returns of ${settings.barLabel}; a fit needs ${settings.refit.first}`,
    );
  }
  const start = Math.max(window.first, total - settings.refit.window);
  const result = await runner.run("refit", () =>
    refitRequest(settings, historyOf(window, start, total), null),
  );
  if ("refused" in result) throw new InputError(`${place} gives no usable fit: ${result.refused}`);
  const { end, time, price } = returns.state.previous!;
  const { layout } = settings;
  return {
    op: "warm-up",
    asset: name,
    layout,
    fitted: settings.changes === "absolute" ? { ...result.fitted, unit: "level" } : result.fitted,
    rows: window.pack(start, total),
    width: window.width,
    longPauses: returns.state.longPauses,
    outlook: outlook.asPast(),
    lastBar: { end, time, price },
  };
}
