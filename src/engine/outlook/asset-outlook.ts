import { z } from "zod";
import type { Bar } from "../../market/bar-builder.js";
import { type Changes, changeBetween } from "../../market/changes.js";
import { DAY } from "../../market/duration.js";
import type { BarChange } from "../../market/returns.js";
import type { TradingDays } from "../../market/trading-days.js";
import type { ForecastEvent } from "../events/events.js";
import { formatInstant } from "../events/instant.js";
import { moneyRisk } from "../events/money.js";
import type { OutlookScore, StateRecord } from "../partition.js";
import type { AssetSettings } from "../settings/asset-settings.js";
import { decodeRecord, encodeRecord } from "../state/codec.js";
import type { OutlookBar } from "./blocks.js";
import type { OutlookRisk } from "./events.js";
import { type HorizonFigures, type NextBar, outlookFigures } from "./figures.js";
import { Outlook, openBlockSchema, outlookStateSchema } from "./outlook.js";
import { adoptPast, type OutlookPast } from "./past.js";
import { Periods, periodsStateSchema } from "./periods.js";

const recordSchema = z.object({ outlook: outlookStateSchema, periods: periodsStateSchema });

/** The part that changes with every bar. `total` is the sum of all the changes so far. */
export const outlookHeadSchema = z.object({ block: openBlockSchema, total: z.number() });

export type OutlookHead = z.infer<typeof outlookHeadSchema>;

/** An asset's outlook, with the count of its breaches. It learns even while it is turned off. */
export class AssetOutlook {
  private outlook: Outlook;
  private readonly periods: Periods;
  private total: number;
  private storedRevision: number;

  constructor(
    private readonly settings: AssetSettings,
    stored?: OutlookHead & z.output<typeof recordSchema>,
  ) {
    this.outlook = new Outlook(settings.calendar, stored?.outlook, stored?.block);
    this.periods = new Periods(settings.outlook, settings.levels.at(-1)!.level, stored?.periods);
    this.total = stored?.total ?? 0;
    this.storedRevision = stored === undefined ? -1 : 0;
  }

  static restore(
    settings: AssetSettings,
    head: OutlookHead,
    state: ReadonlyMap<string, Uint8Array>,
    key: string,
  ): AssetOutlook {
    return new AssetOutlook(settings, { ...head, ...decodeRecord(state, key, recordSchema) });
  }

  get days(): TradingDays {
    return this.outlook.days;
  }

  /** `scores` gains the periods that the bar ends. */
  observe(bar: OutlookBar, scores?: OutlookScore[]): void {
    const from = this.outlook.block?.end ?? bar.end;
    if (this.settings.bar <= DAY) this.outlook.observe(bar);
    const before = this.total;
    this.total += bar.change ?? 0;
    this.periods.advance({ from, to: bar.end, before, after: this.total }, this.days, scores);
  }

  /** Takes in what a history has shown, unless it has had that history or knows more by itself. */
  adopt(past: OutlookPast): void {
    const adopted = adoptPast(this.outlook, past);
    if (adopted === null) return;
    this.outlook = adopted;
    this.storedRevision = -1;
  }

  /** What this has learned, for another to adopt. */
  asPast(): OutlookPast {
    return {
      state: outlookStateSchema.encode(this.outlook.save()),
      block: this.outlook.block,
      bar: this.settings.bar,
    };
  }

  /** The end of the bar after the one that ends here. An asset that trades out of hours may go on doing so. */
  nextBarEnd(end: number): number {
    const { calendar } = this.settings;
    const isOutOfHours = calendar.bar < DAY && !calendar.hasSessions && !this.days.wasOpenIn(end);
    return isOutOfHours ? end + calendar.bar : this.days.nextBarEnd(end);
  }

  /** The same figures as `forecast` gives, without counting them as published. */
  figures(nextBar: NextBar): HorizonFigures[] {
    return outlookFigures(this.outlook, this.settings.outlook, this.settings.levels, nextBar);
  }

  /** For the forecast that follows the last bar observed, which is for the bar that ends at `until`. */
  forecast({ status, risk }: Pick<ForecastEvent, "status" | "risk">, until: number): OutlookRisk[] {
    const { outlook, periods } = this;
    const { position, changes } = this.settings;
    const figures = this.figures({ until, status, risk });
    if (figures.length > 0) periods.offer(figures, outlook.block!.end, this.total, this.days);
    return figures.map(({ horizon, until, status, risk }, index) => {
      const entry: OutlookRisk = { horizon, until: formatInstant(until), status, risk };
      if (position !== null) entry.money = moneyRisk(position, risk, changes);
      const breaches = periods.summary(index);
      if (breaches !== undefined) entry.breaches = breaches;
      return entry;
    });
  }

  save(key: string, changes: StateRecord[]): OutlookHead {
    const { outlook, periods } = this;
    const revision = outlook.revision + periods.revision;
    if (revision !== this.storedRevision)
      changes.push(
        encodeRecord(key, recordSchema.encode({ outlook: outlook.save(), periods: periods.state })),
      );
    this.storedRevision = revision;
    return { block: outlook.block, total: this.total };
  }
}

export function outlookBarOf(
  { end, price, high, low }: Bar,
  change: BarChange,
  changes: Changes,
): OutlookBar {
  return {
    end,
    change: change.return ?? change.gap?.return ?? null,
    isGap: change.gap !== null,
    above: high > price ? changeBetween(changes, price, high) : 0,
    below: low < price ? changeBetween(changes, low, price) : 0,
  };
}
