import type { RecordIdentity } from "../market/feeds.js";
import type { RecordFormat } from "../market/formats/feed-formats.js";
import { toNumber } from "../market/tick-checks.js";

/** Between one and two times this many ids are remembered, where they have no order. */
const REMEMBERED_IDS = 50_000;
const MOST_ASSETS = 200_000;

interface Latest {
  time: number;
  /** NaN unless ids are consecutive. */
  tradeId: number;
  /** The latest time on the connections before this one. */
  timeBefore: number;
}

/** Tells what a vendor sends again, as in the snapshot after a reconnection, and notices what it passed over. */
export class Repeats {
  private readonly latest: Map<RecordFormat, Map<string, Latest>> = new Map();
  private newerIds: Set<string> = new Set();
  private olderIds: Set<string> = new Set();

  constructor(private readonly onGap: (asset: string, after: number, missed: number) => void) {}

  startConnection(): void {
    for (const assets of this.latest.values())
      for (const latest of assets.values()) latest.timeBefore = latest.time;
  }

  isRepeat(record: RecordIdentity): boolean {
    const { format, asset, time, price, tradeId } = record;
    const number = format.consecutive ? toNumber(tradeId) : Number.NaN;
    if (Number.isSafeInteger(number)) return this.isBehind(record, number);
    // Some vendors reuse ids from day to day, and JSON rounds those above 2^53.
    if (tradeId !== undefined && tradeId !== null)
      return this.isRemembered(`${asset} ${JSON.stringify(tradeId)} ${time} ${price}`);
    const latest = this.latestOf(record);
    latest.time = Math.max(latest.time, time);
    return time <= latest.timeBefore;
  }

  private isBehind(record: RecordIdentity, tradeId: number): boolean {
    const latest = this.latestOf(record);
    // A low id at a later time means that the vendor has begun to count afresh.
    if (tradeId <= latest.tradeId && record.time <= latest.time) return true;
    if (tradeId > latest.tradeId + 1) this.onGap(record.asset, latest.tradeId, tradeId - latest.tradeId - 1);
    latest.tradeId = tradeId;
    latest.time = Math.max(latest.time, record.time);
    return false;
  }

  private isRemembered(key: string): boolean {
    if (this.newerIds.has(key) || this.olderIds.has(key)) return true;
    if (this.newerIds.size >= REMEMBERED_IDS) [this.olderIds, this.newerIds] = [this.newerIds, new Set()];
    this.newerIds.add(key);
    return false;
  }

  private latestOf({ format, asset }: RecordIdentity): Latest {
    const assets = this.latest.get(format) ?? new Map<string, Latest>();
    let latest = assets.get(asset);
    if (latest === undefined) {
      if (assets.size >= MOST_ASSETS) assets.clear();
      latest = { time: -Infinity, tradeId: Number.NaN, timeBefore: -Infinity };
      this.latest.set(format, assets.set(asset, latest));
    }
    return latest;
  }
}
