import { z } from "zod";
import type { Bar } from "../../market/bar-builder.js";
import { type Changes, changeBetween } from "../../market/changes.js";
import { DAY } from "../../market/duration.js";
import type { TradingDays } from "../../market/hours/trading-days.js";
import type { BarChange } from "../../market/returns.js";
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

/** An outlook keeps no history, so the only way to forget a bar is to have a spare that never saw it. */
interface Spare {
  /** The end of that bar, and the part of its change that is left out. */
  readonly end: number;
  readonly omitted: number;
  readonly outlook: Outlook;
}

const MOST_SPARES = 3;

const recordSchema = z.object({
  outlook: outlookStateSchema,
  periods: periodsStateSchema,
  spares: z.array(outlookStateSchema).optional(),
});

/** The part that changes with every bar. `total` is the sum of all the changes so far. */
export const outlookHeadSchema = z.object({
  block: openBlockSchema,
  total: z.number(),
  spareHeads: z.array(z.object({ end: z.number(), omitted: z.number(), block: openBlockSchema })).optional(),
});

export type OutlookHead = z.infer<typeof outlookHeadSchema>;

/** An asset's outlook, with the count of its breaches. It learns even while it is turned off. */
export class AssetOutlook {
  private outlook: Outlook;
  private readonly periods: Periods;
  private spares: Spare[];
  private total: number;
  private storedRevision: number;

  constructor(
    private readonly settings: AssetSettings,
    stored?: OutlookHead & z.output<typeof recordSchema>,
  ) {
    this.outlook = new Outlook(settings.calendar, stored?.outlook, stored?.block);
    this.periods = new Periods(settings.outlook, settings.levels.at(-1)!.level, stored?.periods);
    this.spares = (stored?.spareHeads ?? []).map(({ end, omitted, block }, index) => ({
      end,
      omitted,
      outlook: new Outlook(settings.calendar, stored!.spares![index], block),
    }));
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

  /** The end of the first bar that it knows of. */
  get since(): number | null {
    return this.outlook.since;
  }

  /** `scores` gains the periods that the bar ends. */
  observe(bar: OutlookBar, scores?: OutlookScore[]): void {
    const from = this.outlook.block?.end ?? bar.end;
    if (this.settings.bar <= DAY) this.outlook.observe(bar);
    for (const { end, omitted, outlook } of this.spares)
      outlook.observe(end === bar.end ? { ...bar, change: bar.change! - omitted, above: 0, below: 0 } : bar);
    const before = this.total;
    this.total += bar.change ?? 0;
    this.periods.advance({ from, to: bar.end, before, after: this.total }, this.days, scores);
  }

  /** Call before observing the bar that ends at `end`, if `omitted` of its change may prove false. */
  addSpare(end: number, omitted: number): void {
    if (this.settings.bar > DAY) return;
    const { block } = this.outlook;
    const outlook = new Outlook(
      this.settings.calendar,
      structuredClone(this.outlook.save()),
      block && { ...block },
    );
    this.spares = [...this.spares.slice(1 - MOST_SPARES), { end, omitted, outlook }];
    this.storedRevision = -1;
  }

  /** The change of the bar that ended at `end` has proved to be `shift` more. */
  useSpare(end: number, shift: number): void {
    this.outlook = this.spares.find((spare) => spare.end === end)?.outlook ?? this.outlook;
    this.periods.amend(end, shift);
    this.keepSpares((other) => other !== end);
    this.storedRevision = -1;
  }

  keepSpares(isKept: (end: number) => boolean): void {
    if (this.spares.every(({ end }) => isKept(end))) return;
    this.spares = this.spares.filter(({ end }) => isKept(end));
    this.storedRevision = -1;
  }

  /** Takes in what a history has shown, unless it has had that history or knows more by itself. */
  adopt(past: OutlookPast): void {
    const adopted = adoptPast(this.outlook, past);
    if (adopted === null) return;
    this.outlook = adopted;
    this.spares = this.spares.map((spare) => ({
      ...spare,
      outlook: adoptPast(spare.outlook, past) ?? spare.outlook,
    }));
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
    const { outlook, periods, spares } = this;
    const revision = spares.reduce(
      (sum, spare) => sum + spare.outlook.revision,
      outlook.revision + periods.revision,
    );
    const ofSpares = <Part>(partOf: (spare: Spare) => Part): Part[] | undefined =>
      spares.length === 0 ? undefined : spares.map(partOf);
    if (revision !== this.storedRevision) {
      const record = {
        outlook: outlook.save(),
        periods: periods.state,
        spares: ofSpares((spare) => spare.outlook.save()),
      };
      changes.push(encodeRecord(key, recordSchema.encode(record)));
    }
    this.storedRevision = revision;
    const spareHeads = ofSpares(({ end, omitted, outlook: { block } }) => ({ end, omitted, block }));
    return { block: outlook.block, total: this.total, spareHeads };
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
