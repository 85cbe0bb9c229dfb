import { map, type OperatorFunction } from "rxjs";
import { refuseOnSight } from "../../market/asset-feed.js";
import { type Bar, NEVER } from "../../market/bar-builder.js";
import type { RejectionReason, Tick } from "../../market/tick.js";
import type { Asset } from "../asset/asset.js";
import { isStale } from "../asset/deadlines.js";
import type { AssetBook, FeedListener } from "../asset/partition-assets.js";
import { commandFault } from "../command-check.js";
import { type AssetCommand, isForPortfolio } from "../commands.js";
import type { Batch, Outcome } from "../partition.js";
import { type BarItem, refuseCommand, type Work } from "./work.js";

/** Ticks to closed bars. Commands keep their place among them; bad input becomes rejections. */
export function closeBars(book: AssetBook): OperatorFunction<Batch, Work<BarItem>> {
  return map((batch) => new BatchReader(book, batch).read());
}

class BatchReader implements FeedListener {
  private readonly items: BarItem[] = [];
  private readonly outcome: Outcome = {
    publications: [],
    rejections: [],
    refits: [],
    forwarded: [],
    ticks: 0,
  };
  private readonly now: number;
  private index: number = 0;

  constructor(
    private readonly book: AssetBook,
    private readonly batch: Batch,
  ) {
    this.now = batch.now ?? Number.POSITIVE_INFINITY;
  }

  read(): Work<BarItem> {
    const { book, batch, outcome } = this;
    book.listener = this;
    for (; this.index < batch.inputs.length; this.index++) {
      const input = batch.inputs[this.index]!;
      if (input.op === undefined) this.takeTick(input);
      else if (input.op === "unreadable") {
        const { reason, detail, message, asset } = input;
        outcome.ticks++;
        outcome.rejections.push({ index: this.index, reason, detail, message, asset });
      } else if (input.op === "watch") book.memberships.watch(input.asset, input.portfolio, input.on);
      else if (!isForPortfolio(input)) this.takeCommand(input);
    }
    if (batch.last) this.closeAll();
    else if (batch.caughtUp && batch.now !== undefined) this.wakeOverdue(batch.now);
    return { batch, outcome, items: this.items };
  }

  close(asset: Asset, bar: Bar): void {
    this.book.touch(asset);
    this.items.push({ kind: "bar", asset, bar, portfolios: this.book.memberships.portfoliosOf(asset.name) });
  }

  reject(tick: Tick, reason: RejectionReason, detail: string): void {
    // The timer can disown a print without closing a bar, and that must be stored with the rejection.
    const asset = this.book.get(tick.asset);
    if (asset !== undefined) this.book.touch(asset);
    const found = this.batch.inputs.lastIndexOf(tick, this.index);
    const message = JSON.stringify({ asset: tick.asset, time: tick.time, price: tick.price });
    this.outcome.rejections.push({
      index: found < 0 ? null : found,
      reason,
      detail,
      message,
      asset: tick.asset,
    });
  }

  private takeTick(tick: Tick): void {
    this.outcome.ticks++;
    const asset = this.book.get(tick.asset) ?? this.admit(tick);
    if (asset === null) return;
    this.book.touch(asset);
    asset.feed.offer(tick, this.now);
  }

  private admit(tick: Tick): Asset | null {
    const settings = this.book.settingsOf(tick.asset);
    if (settings.fault !== null) {
      this.reject(tick, "bad-asset", settings.fault);
      return null;
    }
    if (refuseOnSight(tick, settings, this.now, this)) return null;
    const asset = this.book.add(tick.asset, this.now);
    if (asset === null) this.reject(tick, "too-many-assets", this.fullness());
    return asset;
  }

  private takeCommand(command: AssetCommand): void {
    const { book, index } = this;
    const known = book.get(command.asset);
    const fault =
      known === undefined && command.op === "refit"
        ? "the asset has no history to fit"
        : commandFault(command, book.settingsOf(command.asset), this.now);
    const asset = fault === null ? (known ?? book.add(command.asset, this.now)) : null;
    if (asset === null) {
      refuseCommand(this.outcome, { command, index }, fault ?? this.fullness());
      return;
    }
    book.touch(asset);
    const isFirst = asset.feed.bars.clock === NEVER;
    if (isFirst && command.op === "warm-up") asset.feed.bars.startAfter(command.lastBar.end);
    this.items.push({ kind: "command", asset, command, index, isFirst });
  }

  private wakeOverdue(now: number): void {
    for (const asset of this.book.overdue(now)) {
      if (this.book.settings.closeQuietBars) asset.feed.closeQuiet(now);
      if (asset.model.refits.canSettle || asset.settings.alerts.some((rule) => isStale(asset, rule, now))) {
        this.book.touch(asset);
        this.items.push({ kind: "woken", asset, now });
      }
      if (!asset.touched) this.book.schedule(asset, now);
    }
  }

  private closeAll(): void {
    for (const asset of this.book.all()) asset.feed.closeAll();
  }

  private fullness(): string {
    return `the limit of ${this.book.settings.maxAssets} assets (maxAssets) has been reached`;
  }
}
