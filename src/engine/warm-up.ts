import { concatWith, from, lastValueFrom, map, type Observable, of, tap } from "rxjs";
import { InputError } from "../input-error.js";
import type { Tick } from "../market/tick.js";
import type { Asset } from "./asset/asset.js";
import { refitRequest } from "./asset/asset-model.js";
import { PartitionAssets } from "./asset/partition-assets.js";
import { rowOf } from "./asset/window-row.js";
import { packEnds } from "./commands/add-history.js";
import type { AddHistory, WarmUp } from "./commands/commands.js";
import { historyOf } from "./forecaster/history.js";
import { vetBar } from "./jumps/vet-bar.js";
import { closeBars } from "./operators/close-bars.js";
import type { ClosedBar } from "./operators/work.js";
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
  readonly now?: number;
  /** Told why an asset's history cannot carry a fit. Without it, that throws an `InputError`. */
  readonly onSkipped?: (reason: string) => void;
}

/** Turns past ticks into one command an asset, each with its window, a fit to it and its outlook, for `Log.append`. */
export async function warmUpCommands(
  batches: AsyncIterable<readonly Tick[]>,
  options: WarmUpOptions,
): Promise<WarmUp[]> {
  const { settings, runner, needsWarmUp, now = Infinity, onSkipped } = options;
  const assets = new PartitionAssets(settings, runner);
  const wanted = from(batches).pipe(map((ticks) => ticks.filter(({ asset }) => needsWarmUp(asset))));
  await readHistory(wanted, assets, now);
  for (const { name, outlook, published } of assets.all()) {
    published.firstEnd = outlook.since ?? undefined;
    const days = options.dailyPasts?.get(name);
    if (days !== undefined) outlook.adopt(days);
  }
  const skip = (error: unknown): [] => {
    if (!(error instanceof InputError) || onSkipped === undefined) throw error;
    onSkipped(error.message);
    return [];
  };
  return (
    await Promise.all(Array.from(assets.all(), (asset) => commandFor(asset, runner).catch(skip)))
  ).flat();
}

/** One asset's past ticks, oldest first, as a command. Throws an `InputError` if they give no return. */
export async function historyCommand(
  name: string,
  batches: AsyncIterable<readonly Tick[]>,
  { settings, runner, now = Infinity }: Pick<WarmUpOptions, "settings" | "runner" | "now">,
): Promise<AddHistory> {
  const assets = new PartitionAssets(settings, runner);
  const ends: number[] = [];
  await readHistory(from(batches), assets, now, (end) => ends.push(end));
  const [asset] = assets.all();
  const { layout, barLabel, refit } = assets.settingsOf(name);
  if (asset === undefined || ends.length === 0)
    throw new InputError(`the history gives no return between two bars of ${barLabel} that have ended`);
  const { window } = asset.model;
  const start = Math.max(window.first, window.total - refit.window);
  const { end, time, price } = asset.returns.state.previous!;
  return {
    op: "add-history",
    asset: name,
    layout,
    rows: window.pack(start, window.total),
    ends: packEnds(ends.slice(start)),
    longPauses: asset.returns.state.longPauses,
    outlook: asset.outlook.asPast(),
    lastBar: { end, time, price },
  };
}

/** Fills the assets' windows and outlooks, with no forecast. `onRow` is told the end of each row's bar. */
async function readHistory(
  batches: Observable<readonly Tick[]>,
  assets: PartitionAssets,
  now: number,
  onRow?: (end: number) => void,
): Promise<void> {
  await lastValueFrom(
    batches.pipe(
      map((inputs): Batch => ({ inputs })),
      concatWith(of({ inputs: [], last: true })),
      closeBars(assets),
      tap(({ items }) => {
        for (const item of items)
          if (item.kind === "bar" && item.bar.end <= now && remember(item)) onRow?.(item.bar.end);
      }),
    ),
  );
}

/** Says whether the bar gave a row. */
function remember({ asset, bar: closed }: ClosedBar): boolean {
  const { settings, model, returns, outlook } = asset;
  const { previous } = returns.state;
  const { bar, change } = vetBar(asset, previous, closed, returns.measure(closed));
  outlook.observe(outlookBarOf(bar, change, settings.changes));
  const row = rowOf(settings, bar, change.return);
  if (row !== null) model.window.append(row, settings.calendar.minuteOfWeek(bar.end));
  return row !== null;
}

async function commandFor(
  { name, settings, model, returns, outlook, published }: Asset,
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
    firstEnd: published.firstEnd,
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
