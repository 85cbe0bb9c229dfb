import { z } from "zod";
import { InputError } from "../../input-error.js";
import { AssetFeed } from "../../market/asset-feed.js";
import type { BarSink } from "../../market/bar-builder.js";
import { ReturnMeter } from "../../market/returns.js";
import type { FeedActivity } from "../../market/timing/feed-activity.js";
import { AlertStates, alertStatesSchema } from "../alerts/alert-states.js";
import { incidentsSchema } from "../alerts/incident-state.js";
import { PeakMoves, peakMovesSchema } from "../alerts/peak-moves.js";
import type { Asset } from "../asset/asset.js";
import { AssetModel, createWindow } from "../asset/asset-model.js";
import { BreachRecord, breachStateSchema } from "../asset/breach-record.js";
import { statusSchema } from "../events/events.js";
import { parameterSetSchema } from "../events/parameter-set.js";
import { keepWarming, restoreForecaster } from "../forecaster/warming.js";
import { Jumps, jumpsSchema } from "../jumps/jumps.js";
import { AssetOutlook, outlookHeadSchema } from "../outlook/asset-outlook.js";
import { outlookFromWindow } from "../outlook/from-window.js";
import type { StateRecord } from "../partition.js";
import { refitStateSchema } from "../refit/schedule.js";
import type { AssetSettings } from "../settings/asset-settings.js";
import type { TaskRunner } from "../tasks.js";
import { decodeRecord, encodeRecord } from "./codec.js";
import { barSchema, decodeFeed, encodeFeed } from "./feed-record.js";
import { feedKey, headKey, outlookKey, parametersKey } from "./keys.js";
import { windowHeadSchema } from "./window.js";

/** Stored keys never change: `trail` is the return meter's state, `told` what was last published, `latches` the alerts. */
const headSchema = z.object({
  layout: z.string(),
  recipe: z.int(),
  trail: z.object({
    previous: barSchema.nullable(),
    pause: z.number().nullable(),
    splits: z.array(z.object({ time: z.number(), ratio: z.number() })),
    longPauses: z.array(z.tuple([z.number(), z.number()])).optional(),
  }),
  told: z.object({
    seq: z.int(),
    asOf: z.string().nullable(),
    status: statusSchema.shape.status.nullable(),
    staleAfter: z.number(),
    isLive: z.boolean().optional(),
    firstEnd: z.number().optional(),
  }),
  window: windowHeadSchema,
  version: z.int(),
  hasParameters: z.boolean(),
  filter: z.array(z.number()).nullable(),
  refit: refitStateSchema,
  /** Format 1 has none. */
  outlook: outlookHeadSchema.optional(),
  breaches: breachStateSchema,
  latches: alertStatesSchema,
  peaks: peakMovesSchema.optional(),
  incidents: incidentsSchema.optional(),
  jumps: jumpsSchema.optional(),
});

type Head = z.infer<typeof headSchema>;
type State = ReadonlyMap<string, Uint8Array>;

/** What an asset is built from, new or restored. */
export interface AssetContext {
  readonly name: string;
  readonly settings: AssetSettings;
  readonly sink: BarSink;
  readonly activity: FeedActivity | null;
  readonly runner: TaskRunner;
  readonly now: number;
}

export function createAsset(
  { name, settings, sink, activity, runner, now }: AssetContext,
  model: AssetModel = new AssetModel(name, settings, runner),
  head?: Head,
  outlook: AssetOutlook = new AssetOutlook(settings),
): Asset {
  return {
    name,
    settings,
    feed: new AssetFeed(settings, sink, now, activity),
    returns: new ReturnMeter(settings, head?.trail),
    model,
    outlook,
    breaches: new BreachRecord(settings.levels.at(-1)!.level, head?.breaches),
    published: head?.told ?? { seq: 0, asOf: null, status: null, staleAfter: 0 },
    alerts: new AlertStates(head?.latches),
    peaks: new PeakMoves(settings.bar, head?.peaks),
    incidents: head?.incidents ?? { until: {}, gaps: [] },
    jumps: new Jumps(head?.jumps),
  };
}

export function saveFeed({ name, feed }: Asset, changes: StateRecord[]): void {
  changes.push(encodeFeed(feedKey(name), feed.save()));
}

/** All but the feed. `storedVersion` is that of the parameters already in the store. */
export function saveRest(asset: Asset, storedVersion: number, changes: StateRecord[]): void {
  const { name, settings, model } = asset;
  const filter = model.forecaster?.saveState() ?? null;
  const head: Head = {
    layout: settings.layout,
    recipe: settings.recipe,
    trail: asset.returns.state,
    told: asset.published,
    window: model.window.save(changes),
    version: model.version,
    hasParameters: model.parameters !== null,
    filter: filter?.every(Number.isFinite) ? filter : null,
    refit: model.refits.state,
    outlook: asset.outlook.save(outlookKey(name), changes),
    breaches: asset.breaches.state,
    latches: asset.alerts.states,
    peaks: asset.peaks.state,
    incidents: asset.incidents,
    jumps: asset.jumps.list,
  };
  changes.push(encodeRecord(headKey(name), head));
  if (model.version !== storedVersion && model.parameters !== null)
    changes.push(encodeRecord(parametersKey(name), model.parameters));
}

/** Adds the deletion of all its records to `changes`. */
export function eraseAsset({ name, model }: Asset, changes: StateRecord[]): void {
  model.window.erase(changes);
  for (const keyOf of [feedKey, headKey, parametersKey, outlookKey])
    changes.push({ key: keyOf(name), value: null });
}

/** `isRestarted` if its history does not suit the settings, so that it starts afresh. */
export function restoreAsset(
  context: AssetContext,
  state: State,
  mayRestart: boolean,
): { asset: Asset; isRestarted: boolean } {
  const { name, settings } = context;
  if (settings.fault !== null) throw new InputError(`asset ${JSON.stringify(name)}: ${settings.fault}`);
  const feed = decodeFeed(state, feedKey(name));
  const head = decodeRecord(state, headKey(name), headSchema);
  if (head.layout === settings.layout) {
    const model = restoreModel(context, head, state);
    const asset = createAsset(context, model, head, restoreOutlook(context, head, state, model));
    asset.feed.load(feed);
    asset.feed.bars.lastClose = head.trail.previous;
    asset.published.firstEnd ??= head.outlook === undefined ? (asset.outlook.since ?? undefined) : undefined;
    return { asset, isRestarted: false };
  }
  if (!mayRestart) throw changedLayout(name, head.layout, settings.layout);
  const asset = restartAsset(context, head);
  // No bar may end before one that has been published.
  asset.feed.bars.startAfter(feed.bars.closedThrough);
  return { asset, isRestarted: true };
}

export function changedLayout(name: string, stored: string, wanted: string): InputError {
  return new InputError(
    `asset ${JSON.stringify(name)} is stored as ${stored}, but the settings now ask for ${wanted}. ` +
      "Put the setting back, or set restartChangedAssets to let it warm up afresh",
  );
}

function restoreModel({ name, settings, runner }: AssetContext, head: Head, state: State): AssetModel {
  const window = createWindow(name, settings);
  window.load(head.window, state);
  const model = new AssetModel(name, settings, runner, window, head.refit);
  model.version = head.version;
  model.parameters = head.hasParameters ? decodeRecord(state, parametersKey(name), parameterSetSchema) : null;
  const isSameRecipe = head.recipe === settings.recipe || head.recipe === settings.formerRecipe;
  // A parameter set carries its own model, so its state stays good under a new one; a warming state does not.
  if (head.filter !== null && (isSameRecipe || model.parameters !== null)) {
    model.forecaster = restoreForecaster(model.parameters, settings.model, head.filter);
  } else if (!isSameRecipe && model.parameters === null) {
    model.forecaster = keepWarming(null, settings.model, window);
  }
  if (!isSameRecipe && window.total - window.first >= settings.refit.first) model.refits.ask(0);
  else model.refits.resume();
  return model;
}

function restoreOutlook(
  { name, settings }: AssetContext,
  head: Head,
  state: State,
  model: AssetModel,
): AssetOutlook {
  if (head.outlook !== undefined)
    return AssetOutlook.restore(settings, head.outlook, state, outlookKey(name));
  const { previous } = head.trail;
  return previous === null
    ? new AssetOutlook(settings)
    : outlookFromWindow(settings, model.window, previous.end);
}

/** Keeps what others rely on (seq, parameter versions, alerts, splits) and forgets the rest. */
function restartAsset(context: AssetContext, head: Head): Asset {
  const window = createWindow(context.name, context.settings);
  window.supersede(head.window);
  const model = new AssetModel(context.name, context.settings, context.runner, window);
  model.version = head.version;
  return createAsset(context, model, {
    ...head,
    trail: { ...head.trail, previous: null, pause: null },
    told: { ...head.told, status: null, firstEnd: undefined },
    breaches: new BreachRecord(head.breaches.level).state,
    peaks: undefined,
    jumps: undefined,
    incidents: undefined,
  });
}
