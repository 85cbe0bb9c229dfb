import type { Calendar } from "../../../market/calendar.js";
import { DAY } from "../../../market/duration.js";
import type { AssetSettings, SettingsLookup } from "../../settings/asset-settings.js";

const MINUTES_A_DAY = 1440;

/** Where a portfolio's bars end. Daily closes in several zones go together by date, and end with the last of them. */
export class BookClock {
  /** What gives the bars their meaning. If it changes, stored ones cannot be used. */
  readonly label: string;
  /** Why the members cannot be aligned; null if they can. */
  readonly fault: string | null = null;
  readonly isDaily: boolean;
  readonly closesApart: boolean;
  private readonly calendars: readonly Calendar[];

  constructor(
    members: readonly string[],
    private readonly settingsOf: SettingsLookup,
  ) {
    const [name = ""] = members;
    const first = settingsOf(name);
    const kinds = new Map([[labelOf(first), first.calendar]]);
    for (const member of members) {
      const settings = settingsOf(member);
      if (settings === first || kinds.has(labelOf(settings))) continue;
      if (settings.bar === DAY && first.bar === DAY) kinds.set(labelOf(settings), settings.calendar);
      else
        this.fault ??= `${JSON.stringify(name)} has ${labelOf(first)}, but ${JSON.stringify(member)} has ${labelOf(settings)}`;
    }
    this.label = [...kinds.keys()].sort().join(" and ");
    this.calendars = [...kinds.values()];
    this.isDaily = first.bar >= DAY;
    this.closesApart = kinds.size > 1;
  }

  /** The end of the portfolio's bar that holds the member's bar with this end. */
  endOf(asset: string, end: number): number {
    if (!this.closesApart) return end;
    const date = this.settingsOf(asset).calendar.dateOf(end - 1);
    return Math.max(...this.calendars.map((calendar) => calendar.closeOn(date)));
  }

  /** Local to the first member. */
  minuteOfDay(end: number): number {
    return this.calendars[0]!.minuteOfWeek(end) % MINUTES_A_DAY;
  }

  nextEnd(end: number): number {
    return this.calendars[0]!.nextBarEnd(end);
  }
}

function labelOf({ bar, barLabel, dayClose = "00:00", timeZone }: AssetSettings): string {
  return bar >= DAY ? `${barLabel} bars that close at ${dayClose} ${timeZone}` : `${barLabel} bars`;
}
