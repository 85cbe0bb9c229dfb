import type { AlertEvent } from "../../../engine/events/event-parts.js";
import { SECOND } from "../../../market/duration.js";
import { alertsPageOf, chartOf, digest, type Format, identityOf, type Sent, summaryOf } from "../format.js";
import { overviewOf } from "../overview.js";

const LONGEST_SUMMARY = 1024;

/**
 * Events API v2, which takes 120 events a minute for one key. Alerts that fire together open one incident,
 * which is resolved with the last of them.
 */
export function pagerDuty(routingKey: string): Format {
  return {
    spacing: SECOND / 2,
    next({ waiting, sent, base }) {
      const covers = leadingKind(waiting);
      const resolutions = endedIncidents(covers, sent).map((key) => ({
        routing_key: routingKey,
        event_action: "resolve",
        dedup_key: key,
      }));
      const [first] = covers;
      if (first?.state !== "firing") return { bodies: resolutions, covers };
      // The first alert is the same on every retry, so a repeat opens no second incident.
      const incident = `tailwatch-${digest(first.id)}`;
      const trigger = {
        routing_key: routingKey,
        event_action: "trigger",
        dedup_key: incident,
        ...detailsOf(covers, base),
      };
      return { bodies: [trigger, ...resolutions], covers, incident };
    },
  };
}

/** The firings, which are the more urgent, or else the resolutions; but none ahead of its own alert's earlier change. */
function leadingKind(waiting: readonly AlertEvent[]): AlertEvent[] {
  const freeOf = (state: AlertEvent["state"]): AlertEvent[] => {
    const blocked = new Set<string>();
    return waiting.filter((alert) => {
      if (alert.state !== state) blocked.add(identityOf(alert));
      return !blocked.has(identityOf(alert));
    });
  };
  const firings = freeOf("firing");
  return firings.length > 0 ? firings : freeOf("resolved");
}

/** Those whose every alert has now resolved, or has worsened and so moved to a new incident. */
function endedIncidents(changed: readonly AlertEvent[], sent: ReadonlyMap<string, Sent>): string[] {
  const leaving = new Set(changed.map(identityOf));
  const ended = new Set([...leaving].flatMap((identity) => sent.get(identity)?.incident ?? []));
  for (const [identity, { incident = "" }] of sent) if (!leaving.has(identity)) ended.delete(incident);
  return [...ended];
}

function detailsOf(alerts: readonly AlertEvent[], base: string): object {
  const { headline, isCritical, worst, others } = overviewOf(alerts);
  const lone = worst.length === 1 ? worst[0] : undefined;
  return {
    payload: {
      summary: headline.slice(0, LONGEST_SUMMARY).toWellFormed(),
      source: lone?.asset.toWellFormed() ?? "tailwatch",
      severity: isCritical ? "critical" : "warning",
      timestamp: worst[0]!.asOf,
      class: lone?.rule,
      custom_details: alerts.length === 1 ? lone : { worst: (lone ? alerts : worst).map(summaryOf), others },
    },
    client: "Tailwatch",
    client_url: alertsPageOf(base),
    links: worst.map((alert) => ({ href: chartOf(base, alert), text: alert.asset.toWellFormed() })),
  };
}
