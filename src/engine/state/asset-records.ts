import { z } from "zod";
import { InputError } from "../../input-error.js";
import type { AssetFeed } from "../../market/asset-feed.js";
import { Latches, latchesSchema } from "../alerts/latches.js";
import type { Asset } from "../asset/asset.js";
import { AssetModel, createWindow, type Workshop } from "../asset/asset-model.js";
import { BreachRecord, breachStateSchema } from "../asset/breach-record.js";
import { statusSchema } from "../events/events.js";
import { parameterSetSchema } from "../events/parameter-set.js";
import { keepWarming, restoreForecaster } from "../forecaster/warming.js";
import type { StateRecord } from "../partition.js";
import { refitStateSchema } from "../refit/schedule.js";
import type { AssetSettings } from "../settings/asset-settings.js";
import { decodeRecord, encodeRecord } from "./codec.js";
import { barSchema, decodeFeed, encodeFeed } from "./feed-record.js";
import { feedKey, headKey, parametersKey } from "./keys.js";
import { windowHeadSchema } from "./window.js";

const headSchema = z.object({
  layout: z.string(),
  recipe: z.int(),
  trail: z.object({
    previous: barSchema.nullable(),
    pause: z.number().nullable(),
    splits: z.array(z.object({ time: z.number(), ratio: z.number() })),
  }),
  told: z.object({
    seq: z.int(),
    asOf: z.string().nullable(),
    status: statusSchema.shape.status.nullable(),
    staleAfter: z.number(),
  }),
  window: windowHeadSchema,
  version: z.int(),
  hasParameters: z.boolean(),
  filter: z.array(z.number()).nullable(),
  refit: refitStateSchema,
  breaches: breachStateSchema,
  latches: latchesSchema,
});

type Head = z.infer<typeof headSchema>;
type State = ReadonlyMap<string, Uint8Array>;

/** An asset before its past is added to it. */
export interface Newborn {
  readonly name: string;
  readonly settings: AssetSettings;
  readonly feed: AssetFeed;
}

export function createAsset({ name, settings, feed }: Newborn, model: AssetModel, head?: Head): Asset {
  return {
    name,
    settings,
    feed,
    trail: head?.trail ?? { previous: null, pause: null, splits: [] },
    model,
    breaches: new BreachRecord(settings.levels.at(-1)!.level, head?.breaches),
    told: head?.told ?? { seq: 0, asOf: null, status: null, staleAfter: 0 },
    latches: new Latches(head?.latches),
    deadline: 0,
    touched: false,
    advanced: head === undefined,
    storedVersion: model.version,
  };
}

export function saveAsset(asset: Asset, changes: StateRecord[]): void {
  const { name, settings, model } = asset;
  changes.push(encodeFeed(feedKey(name), asset.feed.save()));
  if (!asset.advanced) return;
  const filter = model.forecaster?.saveState() ?? null;
  const head: Head = {
    layout: settings.layout,
    recipe: settings.recipe,
    trail: asset.trail,
    told: asset.told,
    window: model.window.save(changes),
    version: model.version,
    hasParameters: model.parameters !== null,
    filter: filter?.every(Number.isFinite) ? filter : null,
    refit: model.refits.state,
    breaches: asset.breaches.state,
    latches: asset.latches.latches,
  };
  changes.push(encodeRecord(headKey(name), head));
  if (model.version !== asset.storedVersion)
    changes.push(encodeRecord(parametersKey(name), model.parameters));
  asset.storedVersion = model.version;
  asset.advanced = false;
}

export function restoreAsset(newborn: Newborn, state: State, workshop: Workshop, mayRestart: boolean): Asset {
  const { name, settings } = newborn;
  if (settings.fault !== null) throw new InputError(`asset ${JSON.stringify(name)}: ${settings.fault}`);
  const feed = decodeFeed(state, feedKey(name));
  const head = decodeRecord(state, headKey(name), headSchema);
  if (head.layout === settings.layout) {
    newborn.feed.load(feed);
    return createAsset(newborn, restoreModel(newborn, head, state, workshop), head);
  }
  if (!mayRestart) {
    throw new InputError(
      `asset ${JSON.stringify(name)} is stored as ${head.layout}, but the settings now ask for ${settings.layout}. ` +
        "Put the setting back, or set restartChangedAssets to let it warm up afresh",
    );
  }
  // No bar may end before one that has been published.
  newborn.feed.bars.startAfter(feed.bars.closedThrough);
  return restartAsset(newborn, head, workshop);
}

function restoreModel({ name, settings }: Newborn, head: Head, state: State, workshop: Workshop): AssetModel {
  const window = createWindow(name, settings);
  window.load(head.window, state);
  const model = new AssetModel(name, settings, workshop, window, head.refit);
  model.version = head.version;
  model.parameters = head.hasParameters ? decodeRecord(state, parametersKey(name), parameterSetSchema) : null;
  const isSameRecipe = head.recipe === settings.recipe;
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

/** Keeps what others rely on (seq, parameter versions, alerts, splits) and forgets the rest. */
function restartAsset(newborn: Newborn, head: Head, workshop: Workshop): Asset {
  const window = createWindow(newborn.name, newborn.settings);
  window.supersede(head.window);
  const model = new AssetModel(newborn.name, newborn.settings, workshop, window);
  model.version = head.version;
  const asset = createAsset(newborn, model, {
    ...head,
    trail: { ...head.trail, previous: null, pause: null },
    told: { ...head.told, status: null },
    breaches: new BreachRecord(head.breaches.level).state,
  });
  asset.advanced = true;
  return asset;
}
