import {
  concatMap,
  connect,
  defer,
  endWith,
  finalize,
  ignoreElements,
  interval,
  map,
  merge,
  mergeMap,
  type Observable,
  type OperatorFunction,
  type SchedulerLike,
  takeUntil,
  tap,
} from "rxjs";
import { PartitionAssets } from "../engine/asset/partition-assets.js";
import type { RiskEvent } from "../engine/events/events.js";
import { formatInstant } from "../engine/events/instant.js";
import { partitionOpener } from "../engine/open-partition.js";
import { closeBars } from "../engine/operators/close-bars.js";
import type { Batch, Outcome } from "../engine/partition.js";
import { waitingForFits } from "../engine/replay.js";
import { type SettingsLookup, settingsLookup } from "../engine/settings/asset-settings.js";
import { inlineTaskRunner } from "../engine/tasks.js";
import { createTickDecoder } from "../market/feeds.js";
import type { RejectionReason, Tick, Unreadable } from "../market/tick.js";
import { checkSettings, type Settings, type TickInput } from "./inputs.js";

const TIMER_PERIOD = 250;

export interface RejectedTick {
  readonly reason: RejectionReason;
  readonly detail: string;
  readonly asset: string | null;
}

export interface OperatorOptions {
  /** The wall clock of a live source, such as `asyncScheduler`. With one, a quiet asset's bar closes on time. */
  readonly scheduler?: SchedulerLike;
  readonly onRejected?: (rejected: RejectedTick) => void;
}

export interface BarReturn {
  readonly asset: string;
  /** The end of the bar. */
  readonly asOf: string;
  readonly price: number;
  /** The split-adjusted log return, or a level's change; null for a first bar and after a gap. */
  readonly return: number | null;
}

type Ticks = TickInput | readonly TickInput[];

/**
 * Ticks, singly or in arrays, to the events that `tailwatch replay` would print. Fits run on the calling
 * thread. Open bars close when the source completes.
 */
export function forecastRisk(
  settings: Settings = {},
  options: OperatorOptions = {},
): OperatorFunction<Ticks, RiskEvent> {
  const checked = waitingForFits(checkSettings(settings));
  const open = partitionOpener(checked, inlineTaskRunner);
  return (source) =>
    defer(() => {
      const partition = open({ state: new Map(), now: options.scheduler?.now() ?? 0 });
      return batchesOf(source, settingsLookup(checked), options.scheduler).pipe(
        concatMap((batch) => partition.process(batch)),
        tap((outcome) => reportRejections(outcome, options)),
        mergeMap(({ publications }) => publications.map(({ event }) => event)),
        finalize(() => partition.close()),
      );
    });
}

/** The engine's first steps alone: ticks to bars, without bad prints, and their returns. */
export function barReturns(
  settings: Settings = {},
  options: OperatorOptions = {},
): OperatorFunction<Ticks, BarReturn> {
  const checked = checkSettings(settings);
  const settingsOf = settingsLookup(checked);
  return (source) =>
    defer(() => {
      const assets = new PartitionAssets(checked, inlineTaskRunner);
      return batchesOf(source, settingsOf, options.scheduler).pipe(
        closeBars(assets),
        tap(({ batch, outcome }) => {
          assets.finishBatch([], batch.now);
          reportRejections(outcome, options);
        }),
        mergeMap(({ items }) => items.filter((item) => item.kind === "bar")),
        map((item) => ({
          asset: item.asset.name,
          asOf: formatInstant(item.bar.end),
          price: item.bar.price,
          return: item.asset.returns.measure(item.bar).return,
        })),
      );
    });
}

function batchesOf(
  source: Observable<Ticks>,
  settingsOf: SettingsLookup,
  scheduler: SchedulerLike | undefined,
): Observable<Batch> {
  const decoder = createTickDecoder(undefined, { settingsOf });
  const batches = source.pipe(
    map((ticks): Batch => {
      const inputs: (Tick | Unreadable)[] = [];
      decoder.decodeValue(ticks, inputs);
      return { inputs, now: scheduler?.now() };
    }),
  );
  return (scheduler === undefined ? batches : batches.pipe(withTimer(scheduler))).pipe(
    endWith({ inputs: [], last: true }),
  );
}

function withTimer(scheduler: SchedulerLike): OperatorFunction<Batch, Batch> {
  return connect((batches) =>
    merge(
      batches,
      interval(TIMER_PERIOD, scheduler).pipe(
        map((): Batch => ({ inputs: [], now: scheduler.now(), caughtUp: true })),
        takeUntil(batches.pipe(ignoreElements(), endWith(null))),
      ),
    ),
  );
}

function reportRejections({ rejections }: Outcome, { onRejected }: OperatorOptions): void {
  for (const { reason, detail, asset } of rejections) onRejected?.({ reason, detail, asset });
}
