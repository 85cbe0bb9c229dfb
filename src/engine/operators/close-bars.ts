import { map, type OperatorFunction } from "rxjs";
import { refuseOnSight } from "../../market/asset-feed.js";
import type { Tick } from "../../market/tick.js";
import type { Asset } from "../asset/asset.js";
import { isStale } from "../asset/deadlines.js";
import type { RejectedTick } from "../asset/feed-output.js";
import type { PartitionAssets } from "../asset/partition-assets.js";
import { admitCommand } from "../commands/asset-commands.js";
import { isForPortfolio } from "../commands/commands.js";
import { type Batch, emptyOutcome, type Outcome } from "../partition.js";
import type { StepInput, Work } from "./work.js";

/** Ticks to closed bars. Commands keep their place among them; bad input becomes rejections. */
export function closeBars(assets: PartitionAssets): OperatorFunction<Batch, Work<StepInput>> {
  return map((batch) => new BatchReader(assets, batch).read());
}

class BatchReader {
  private readonly items: StepInput[] = [];
  private readonly outcome: Outcome = emptyOutcome();
  private readonly now: number;
  private index: number = 0;

  constructor(
    private readonly assets: PartitionAssets,
    private readonly batch: Batch,
  ) {
    this.now = batch.now ?? Number.POSITIVE_INFINITY;
  }

  read(): Work<StepInput> {
    const { assets, batch, outcome, items } = this;
    for (; this.index < batch.inputs.length; this.index++) {
      const input = batch.inputs[this.index]!;
      if (input.op === undefined) this.takeTick(input);
      else if (input.op === "unreadable") {
        const { reason, detail, message, asset } = input;
        outcome.ticks++;
        outcome.rejections.push({ index: this.index, reason, detail, message, asset });
      } else if (!isForPortfolio(input) && input.op !== "send-history") {
        const admitted = admitCommand(assets, { command: input, index: this.index }, this.now, outcome);
        if (admitted !== null) items.push(admitted);
      }
    }
    if (batch.last) this.closeAll();
    else if (batch.caughtUp && batch.now !== undefined) this.visitOverdue(batch.now);
    return { batch, outcome, items };
  }

  private takeTick(tick: Tick): void {
    this.outcome.ticks++;
    const asset = this.assets.change(tick.asset) ?? this.addAsset(tick);
    if (asset === undefined) return;
    asset.feed.offer(tick, this.now);
    this.collect(asset);
  }

  private addAsset(tick: Tick): Asset | undefined {
    const { assets, now } = this;
    const settings = assets.settingsOf(tick.asset);
    if (settings.fault !== null) {
      this.reject({ tick, reason: "bad-asset", detail: settings.fault });
      return undefined;
    }
    if (
      refuseOnSight(tick, settings, now, {
        reject: (_, reason, detail) => this.reject({ tick, reason, detail }),
      })
    )
      return undefined;
    const asset = assets.add(tick.asset, now);
    if (asset === undefined) this.reject({ tick, reason: "too-many-assets", detail: assets.limitReached });
    return asset;
  }

  private visitOverdue(now: number): void {
    const { assets } = this;
    assets.visitOverdue(now, (asset) => {
      if (assets.settings.closeQuietBars) asset.feed.closeQuiet(now);
      this.collect(asset);
      if (asset.model.refits.canSettle || asset.settings.alerts.some((rule) => isStale(asset, rule, now))) {
        assets.change(asset.name);
        this.items.push({ kind: "timeout", asset, now });
      }
    });
  }

  private closeAll(): void {
    for (const asset of this.assets.all()) {
      asset.feed.closeAll();
      this.collect(asset);
    }
  }

  /** Takes the bars and rejections that the asset's feed has just given. */
  private collect(asset: Asset): void {
    const { assets } = this;
    const output = assets.feedOutput;
    if (output.isEmpty) return;
    assets.change(asset.name);
    const portfolios = assets.watchers.portfoliosOf(asset.name);
    for (const item of output.news.splice(0)) {
      this.items.push(
        "type" in item
          ? { kind: "notice", asset, notice: item }
          : { kind: "bar", asset, bar: item, portfolios },
      );
    }
    for (const rejected of output.rejected.splice(0)) this.reject(rejected);
  }

  private reject({ tick, reason, detail }: RejectedTick): void {
    const found = this.batch.inputs.lastIndexOf(tick, this.index);
    const { asset, time, price } = tick;
    const message = JSON.stringify({ asset, time, price });
    this.outcome.rejections.push({ index: found < 0 ? null : found, reason, detail, message, asset });
  }
}
