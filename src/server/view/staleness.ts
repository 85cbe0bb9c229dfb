import type { PortfolioEvent } from "../../engine/portfolio/events.js";
import type { SettingsLookup } from "../../engine/settings/asset-settings.js";
import { MINUTE, SECOND } from "../../market/duration.js";
import type { EventHistory } from "./event-history.js";
import type { View } from "./view.js";

/** How long after its bar's end and grace the next forecast may still come. */
const ALLOWED = { bars: 2, shortest: 5 * SECOND, longest: 5 * MINUTE };

/** Of a portfolio's gross holdings. A smaller part is only listed as missing. */
const LARGEST_STALE_SHARE = 0.05;

/** Whether the latest figures are overdue while their market is open. Any instance can tell, from the events alone. */
export class Staleness {
  constructor(
    private readonly view: View,
    private readonly settingsOf: SettingsLookup,
    private readonly now: number,
  ) {}

  isStale(history: EventHistory): boolean {
    const { latest } = history;
    if (latest?.type === "portfolio") return this.restsOnStaleMember(JSON.parse(latest.json));
    if (latest?.type !== "forecast") return false;
    const { bar, grace, calendar } = this.settingsOf(history.name);
    const allowed = grace + Math.min(Math.max(ALLOWED.bars * bar, ALLOWED.shortest), ALLOWED.longest);
    return this.now > history.until + allowed && calendar.isOpen(this.now);
  }

  /** The latest event, with `stale` if it is. */
  marked(history: EventHistory): string {
    const { json } = history.latest!;
    return this.isStale(history) ? `${json.slice(0, -1)},"stale":true}` : json;
  }

  /** Whether it is waiting on a stale member, or has gone on without more than a small part of what it holds. */
  restsOnStaleMember({ asOf, contributions, excluded = [], guessed = [] }: PortfolioEvent): boolean {
    if (asOf === null) return false;
    let [held, unknown] = [0, 0];
    for (const { asset, weight } of contributions) {
      const member = this.view.assets.get(asset);
      const isDeleted = member === undefined && !excluded.includes(asset) && !guessed.includes(asset);
      const isStale = member !== undefined && this.isStale(member);
      if (isStale && member.asOf >= asOf) return true;
      held += Math.abs(weight);
      if (isStale || isDeleted) unknown += Math.abs(weight);
    }
    return unknown > LARGEST_STALE_SHARE * held;
  }
}
