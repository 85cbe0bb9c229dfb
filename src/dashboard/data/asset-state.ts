import type { ForecastEvent, StatusEvent } from "../../client/index.js";
import type { LevelRisk } from "../../engine/events/event-parts.js";
import type { AssetRow } from "../../server/bodies.js";
import { LEVEL_CHANGE, LOG_RETURN, type Unit, VALUE } from "../format.js";

export const SPARKLINE_BARS = 32;
/** How long after the end of the next bar its forecast may still come. */
const ALLOWED = { bars: 2, shortestMs: 15_000, longestMs: 300_000 };
/** Past prices are not marked while they are still arriving. */
const FLOWING_MS = 15_000;
const UNIT_MS: Readonly<Record<string, number>> = { ms: 1, s: 1e3, m: 6e4, h: 3.6e6, d: 8.64e7 };

type Latest = ForecastEvent | StatusEvent;

/** What the overview shows of one asset. */
export class AssetState {
  /** Long VaR at the highest level, oldest first. */
  sparkline: number[] = [];
  private sparklineSeq: number = 0;
  /** When the asset last showed life, on the service's clock. */
  private activeAt: number;

  constructor(public latest: Latest) {
    this.activeAt = Date.parse(latest.asOf);
    this.extendSparkline();
  }

  get name(): string {
    return this.latest.asset;
  }

  get forecast(): ForecastEvent | null {
    return this.latest.type === "forecast" ? this.latest : null;
  }

  get unit(): Unit {
    if (this.latest.unit === "level") return LEVEL_CHANGE;
    return this.forecast?.target === "value" ? VALUE : LOG_RETURN;
  }

  riskAt(level: number): LevelRisk | undefined {
    return this.forecast?.risk.find((risk) => risk.level === level);
  }

  update(latest: Latest, now: number): void {
    this.latest = latest;
    this.activeAt = now;
    this.extendSparkline();
  }

  /** Takes the service's sparkline, with whatever the stream has brought since. */
  mergeSparkline(row: AssetRow): void {
    if (row.type !== "forecast" || row.sparkline === undefined) return;
    const newer = this.sparklineSeq > row.seq ? this.sparkline.slice(row.seq - this.sparklineSeq) : [];
    this.sparkline = [...row.sparkline, ...newer].slice(-SPARKLINE_BARS);
    this.sparklineSeq = Math.max(this.sparklineSeq, row.seq);
  }

  isStale(now: number): boolean {
    // A status is sent once and then stands, so its age says nothing about the feed.
    const { forecast } = this;
    if (forecast === null) return false;
    const { asOf, until, bar } = forecast;
    // While its market is shut, the next bar ends after it reopens.
    const nextBarStart = until ? Date.parse(until) - lengthOf(bar) : Date.parse(asOf);
    return now - this.activeAt > FLOWING_MS && isOverdue(now - nextBarStart, bar);
  }

  private extendSparkline(): void {
    const { forecast } = this;
    if (forecast === null || forecast.seq <= this.sparklineSeq) return;
    const highest = forecast.risk.reduce((best, risk) => (risk.level > best.level ? risk : best));
    this.sparklineSeq = forecast.seq;
    if (this.sparkline.push(highest.long.var) > SPARKLINE_BARS) this.sparkline.shift();
  }
}

/** Whether a silence of this length is too long for bars such as `10s`. */
function isOverdue(silenceMs: number, bar: string): boolean {
  const barMs = lengthOf(bar);
  return silenceMs > barMs + Math.min(Math.max(ALLOWED.bars * barMs, ALLOWED.shortestMs), ALLOWED.longestMs);
}

function lengthOf(bar: string): number {
  return Number.parseInt(bar, 10) * (UNIT_MS[bar.replace(/^\d+/, "")] ?? 0);
}
