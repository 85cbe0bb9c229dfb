import { severityOf } from "../../../engine/alerts/alert-states.js";
import type { AlertEvent } from "../../../engine/events/event-parts.js";
import { concernsPortfolio } from "../../../engine/events/events.js";
import { MINUTE } from "../../../market/duration.js";
import { chartOf, type Format, identityOf, summaryOf } from "../format.js";

const ALERTS_PATH = "/api/v2/alerts";
/** Alertmanager resolves an alert that has not been repeated by then, so this must outlast a restart. */
const VALID_FOR = 15 * MINUTE;
/** Alertmanager tells nobody of an alert that ends within its group_wait, 30 s by default. */
const SHORTEST_LIFE = MINUTE;

/** The API's address, from that or from Alertmanager's own. */
export function alertmanagerUrl(given: string): string {
  const url = new URL(given);
  const path = url.pathname.replace(/\/$/, "");
  url.pathname = path.endsWith(ALERTS_PATH) ? path : path + ALERTS_PATH;
  return url.href;
}

/** Version 2 of its API. Alertmanager does the grouping, and knows an alert by its labels. */
export const alertmanager: Format = {
  spacing: 0,
  repeatEvery: MINUTE,
  next({ waiting, sent, base, now }) {
    const posts = new Map<string, object>();
    const post = (alert: AlertEvent, endsAt: number): void => {
      const labels = labelsOf(alert);
      posts.set(JSON.stringify(labels), {
        labels,
        annotations: { summary: summaryOf(alert) },
        startsAt: new Date(Math.min(Date.parse(alert.asOf), now)).toISOString(),
        endsAt: new Date(endsAt).toISOString(),
        generatorURL: chartOf(base, alert),
      });
    };
    const firing = new Map(Array.from(sent, ([identity, { alert }]) => [identity, alert]));
    const isNew = new Set(waiting);
    for (const alert of waiting) {
      const identity = identityOf(alert);
      const former = firing.get(identity);
      // Severity is a label, so a warning that worsens must be ended as well.
      if (former) post(former, isNew.has(former) && alert.state === "resolved" ? now + SHORTEST_LIFE : now);
      if (alert.state === "firing") firing.set(identity, alert);
      else firing.delete(identity);
    }
    for (const alert of firing.values()) post(alert, now + VALID_FOR);
    return { bodies: posts.size > 0 ? [[...posts.values()]] : [], covers: waiting };
  },
};

function labelsOf(alert: AlertEvent): Record<string, string> {
  const asset = alert.asset.toWellFormed();
  return {
    alertname: alert.name.toWellFormed(),
    service: "tailwatch",
    rule: alert.rule,
    severity: severityOf(alert),
    asset,
    ...(concernsPortfolio(alert) && { portfolio: asset }),
    ...(alert.side !== null && { side: alert.side }),
  };
}
