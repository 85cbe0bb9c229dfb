import { AssetFeed } from "../../market/asset-feed.js";
import type { Bar, BarSink } from "../../market/bar-builder.js";
import type { RejectionReason, Tick } from "../../market/tick.js";
import type { StateRecord } from "../partition.js";
import type { SettingsLookup } from "../settings/asset-settings.js";
import type { EngineSettings } from "../settings/engine-settings.js";
import { createAsset, type Newborn, restoreAsset, saveAsset } from "../state/asset-records.js";
import { FEED_PREFIX } from "../state/keys.js";
import type { Asset } from "./asset.js";
import { AssetModel, type Workshop } from "./asset-model.js";
import { deadlineOf } from "./deadlines.js";
import { Memberships } from "./watchers.js";

/** Looking for overdue assets visits them all, so it is done no more often than this. */
const SCAN_INTERVAL = 50;

/** Hears what the assets' feeds give. */
export interface FeedListener {
  close(asset: Asset, bar: Bar): void;
  reject(tick: Tick, reason: RejectionReason, detail: string): void;
}

/** The assets of one partition, with what has changed in them and when they next need the clock. */
export class AssetBook {
  /** Set by the stage that feeds the assets, before it does. */
  listener!: FeedListener;
  readonly memberships: Memberships;
  private readonly assets: Map<string, Asset> = new Map();
  private readonly touched: Asset[] = [];
  private readonly changed: Set<Asset> = new Set();
  private earliestDeadline: number = Number.POSITIVE_INFINITY;
  private nextScan: number = 0;

  constructor(
    readonly settings: EngineSettings,
    readonly settingsOf: SettingsLookup,
    private readonly workshop: Workshop,
  ) {
    this.memberships = new Memberships(settings.portfolios);
  }

  restore(state: ReadonlyMap<string, Uint8Array>, now: number): void {
    this.memberships.restore(state);
    for (const key of state.keys()) {
      if (!key.startsWith(FEED_PREFIX)) continue;
      const newborn = this.newborn(key.slice(FEED_PREFIX.length), now);
      const asset = restoreAsset(newborn, state, this.workshop, this.settings.restartChangedAssets);
      this.assets.set(asset.name, asset);
      if (asset.advanced) this.changed.add(asset);
      this.schedule(asset, now);
    }
  }

  get(name: string): Asset | undefined {
    return this.assets.get(name);
  }

  all(): Iterable<Asset> {
    return this.assets.values();
  }

  /** Null when the partition is full. */
  add(name: string, now: number): Asset | null {
    if (this.assets.size >= this.settings.maxAssets) return null;
    const newborn = this.newborn(name, now);
    const asset = createAsset(newborn, new AssetModel(name, newborn.settings, this.workshop));
    this.assets.set(name, asset);
    return asset;
  }

  /** Call before changing an asset. */
  touch(asset: Asset): void {
    if (asset.touched) return;
    asset.touched = true;
    this.touched.push(asset);
  }

  /** Call when every stage is done with a batch. */
  finishBatch(now: number | undefined): void {
    for (const asset of this.touched) {
      asset.touched = false;
      this.changed.add(asset);
      if (now !== undefined) this.schedule(asset, now);
    }
    this.touched.length = 0;
  }

  nextDeadline(): number {
    return Math.max(this.earliestDeadline, this.nextScan);
  }

  /** The assets whose deadline has passed. The caller must touch or reschedule each. */
  overdue(now: number): Asset[] {
    if (now < this.nextDeadline()) return [];
    this.nextScan = now + SCAN_INTERVAL;
    this.earliestDeadline = Number.POSITIVE_INFINITY;
    const overdue: Asset[] = [];
    for (const asset of this.assets.values()) {
      if (asset.deadline <= now) overdue.push(asset);
      else this.earliestDeadline = Math.min(this.earliestDeadline, asset.deadline);
    }
    return overdue;
  }

  schedule(asset: Asset, now: number): void {
    asset.deadline = deadlineOf(asset, now, this.settings.closeQuietBars);
    this.earliestDeadline = Math.min(this.earliestDeadline, asset.deadline);
  }

  takeChanges(): StateRecord[] {
    const changes: StateRecord[] = [];
    for (const asset of this.changed) saveAsset(asset, changes);
    this.changed.clear();
    this.memberships.save(changes);
    return changes;
  }

  private newborn(name: string, now: number): Newborn {
    const settings = this.settingsOf(name);
    const sink: BarSink = {
      close: (bar) => this.listener.close(this.assets.get(name)!, bar),
      reject: (tick, reason, detail) => this.listener.reject(tick, reason, detail),
    };
    return { name, settings, feed: new AssetFeed(settings, sink, now) };
  }
}
