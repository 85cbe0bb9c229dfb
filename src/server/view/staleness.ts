import type { PortfolioEvent } from "../../engine/portfolio/events.js";
import type { SettingsLookup } from "../../engine/settings/asset-settings.js";
import { MINUTE, SECOND } from "../../market/duration.js";
import type { EventHistory } from "./event-history.js";
import type { View } from "./view.js";

/** How long after its bar's end and grace the next forecast may still come. */
const ALLOWED = { bars: 2, shortest: 5 * SECOND, longest: 5 * MINUTE };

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

  /** A portfolio that has gone on without a member lists it as missing instead. */
  private restsOnStaleMember({ asOf, contributions }: PortfolioEvent): boolean {
    return contributions.some(({ asset }) => {
      const member = this.view.assets.get(asset);
      return asOf !== null && member !== undefined && member.asOf >= asOf && this.isStale(member);
    });
  }
}
