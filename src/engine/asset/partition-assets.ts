import { FeedActivity } from "../../market/timing/feed-activity.js";
import type { StateRecord } from "../partition.js";
import { type SettingsLookup, settingsLookup } from "../settings/asset-settings.js";
import type { EngineSettings } from "../settings/engine-settings.js";
import { type AssetContext, createAsset, restoreAsset, saveFeed, saveRest } from "../state/asset-records.js";
import { FEED_PREFIX } from "../state/keys.js";
import type { TaskRunner } from "../tasks.js";
import type { Asset } from "./asset.js";
import { type AssetBudget, budgetForHeap } from "./asset-budget.js";
import { deadlineOf } from "./deadlines.js";
import { DeletedAssets } from "./deleted-assets.js";
import { FeedOutput } from "./feed-output.js";
import { Watchers } from "./watchers.js";

/** Looking for overdue assets visits them all, so it is done no more often than this. */
const SCAN_INTERVAL = 50;
const RESTORED_AT_ONCE = 20;

/** The bookkeeping sits on the asset itself, which saves a cache miss at every tick. */
interface TrackedAsset extends Asset {
  /** The wall time at which it needs attention if no tick comes. */
  deadline: number;
  isInBatch: boolean;
  /** Whether more than its feed has changed since it was last stored. */
  hasStepped: boolean;
  storedVersion: number;
}

/** The assets of one partition, with what has changed in them and when they next need the clock. */
export class PartitionAssets {
  readonly settingsOf: SettingsLookup;
  readonly watchers: Watchers;
  readonly feedOutput: FeedOutput = new FeedOutput();
  private readonly assets: Map<string, TrackedAsset> = new Map();
  private readonly deleted: DeletedAssets = new DeletedAssets();
  private readonly activity: FeedActivity = new FeedActivity();
  private readonly inBatch: TrackedAsset[] = [];
  private readonly unsaved: Set<TrackedAsset> = new Set();
  private earliestDeadline: number = Number.POSITIVE_INFINITY;
  private nextScan: number = 0;

  constructor(
    readonly settings: EngineSettings,
    private readonly runner: TaskRunner,
    private readonly budget: AssetBudget = budgetForHeap(Number.POSITIVE_INFINITY),
  ) {
    this.settingsOf = settingsLookup(settings);
    this.watchers = new Watchers(settings.portfolios);
  }

  /** Yields after every few assets. */
  *restore(state: ReadonlyMap<string, Uint8Array>, now: number): Iterator<void> {
    this.watchers.restore(state);
    this.deleted.restore(state);
    for (const key of state.keys()) {
      if (!key.startsWith(FEED_PREFIX)) continue;
      const context = this.contextOf(key.slice(FEED_PREFIX.length), now);
      const { asset, isRestarted } = restoreAsset(context, state, this.settings.restartChangedAssets);
      const tracked = this.track(asset, isRestarted);
      if (isRestarted) this.unsaved.add(tracked);
      this.schedule(tracked, now);
      if (this.assets.size % RESTORED_AT_ONCE === 0) yield;
    }
  }

  /** Why `add` gives no asset. */
  get limitReached(): string {
    if (this.assets.size < this.settings.maxAssets)
      return `the heap has room for ${this.budget.most} assets; raise Node's --max-old-space-size`;
    return `the limit of ${this.settings.maxAssets} assets (maxAssets) has been reached`;
  }

  has(name: string): boolean {
    return this.assets.has(name);
  }

  /** The asset, for a caller that will not change it. */
  read(name: string): Asset | undefined {
    return this.assets.get(name);
  }

  /** The asset, for a caller that will change it. */
  change(name: string): Asset | undefined {
    const asset = this.assets.get(name);
    if (asset !== undefined && !asset.isInBatch) {
      asset.isInBatch = true;
      this.inBatch.push(asset);
    }
    return asset;
  }

  /** A new asset, likewise; undefined when the partition is full. */
  add(name: string, now: number): Asset | undefined {
    if (this.assets.size >= this.settings.maxAssets || this.budget.used >= this.budget.most) return undefined;
    const asset = createAsset(this.contextOf(name, now));
    this.deleted.handOver(asset);
    this.track(asset, true);
    return this.change(name);
  }

  /** From here on a tick of its name starts a new asset. Call `finishDeletion` at its last step. */
  beginDeletion(asset: Asset): void {
    this.assets.delete(asset.name);
    this.budget.used--;
    this.unsaved.delete(asset as TrackedAsset);
    this.inBatch.splice(this.inBatch.indexOf(asset as TrackedAsset), 1);
    this.deleted.begin(asset);
  }

  finishDeletion(asset: Asset): void {
    this.deleted.finish(asset, this.assets.get(asset.name));
  }

  all(): Iterable<Asset> {
    return this.assets.values();
  }

  /** Visits each asset whose deadline has passed. A visitor that changes one must call `change`. */
  visitOverdue(now: number, visit: (asset: Asset) => void): void {
    if (now < this.nextDeadline()) return;
    this.nextScan = now + SCAN_INTERVAL;
    this.earliestDeadline = Number.POSITIVE_INFINITY;
    for (const asset of this.assets.values()) {
      if (asset.deadline > now) this.earliestDeadline = Math.min(this.earliestDeadline, asset.deadline);
      else {
        visit(asset);
        if (!asset.isInBatch) this.schedule(asset, now);
      }
    }
  }

  /** Call when every stage is done with a batch, with the items that took their asset through a step. */
  finishBatch(stepped: readonly { readonly asset: Asset }[], now: number | undefined): void {
    for (const { asset } of stepped) (asset as TrackedAsset).hasStepped = true;
    for (const asset of this.inBatch) {
      asset.isInBatch = false;
      this.unsaved.add(asset);
      if (now !== undefined) this.schedule(asset, now);
    }
    this.inBatch.length = 0;
  }

  nextDeadline(): number {
    return Math.max(this.earliestDeadline, this.nextScan);
  }

  takeChanges(): StateRecord[] {
    const changes = this.deleted.takeChanges();
    for (const asset of this.unsaved) {
      saveFeed(asset, changes);
      if (!asset.hasStepped) continue;
      saveRest(asset, asset.storedVersion, changes);
      asset.storedVersion = asset.model.version;
      asset.hasStepped = false;
    }
    this.unsaved.clear();
    this.watchers.save(changes);
    return changes;
  }

  /** Gives their room back. */
  close(): void {
    this.budget.used -= this.assets.size;
    this.assets.clear();
  }

  private schedule(asset: TrackedAsset, now: number): void {
    asset.deadline = deadlineOf(asset, now, this.settings.closeQuietBars);
    this.earliestDeadline = Math.min(this.earliestDeadline, asset.deadline);
  }

  private track(asset: Asset, hasStepped: boolean): TrackedAsset {
    const { name, settings, feed, returns, model, outlook, breaches, published, alerts, peaks } = asset;
    // One literal keeps every field in the object itself, and every asset of one shape.
    const tracked: TrackedAsset = {
      name,
      settings,
      feed,
      returns,
      model,
      outlook,
      breaches,
      published,
      alerts,
      peaks,
      incidents: asset.incidents,
      jumps: asset.jumps,
      deadline: 0,
      isInBatch: false,
      hasStepped,
      storedVersion: model.version,
    };
    this.assets.set(name, tracked);
    this.budget.used++;
    return tracked;
  }

  private contextOf(name: string, now: number): AssetContext {
    // Without the timer nothing would end a hold.
    const activity = this.settings.closeQuietBars ? this.activity : null;
    return {
      name,
      settings: this.settingsOf(name),
      sink: this.feedOutput,
      activity,
      runner: this.runner,
      now,
    };
  }
}
