import type { AlertEvent } from "../../../engine/events/event-parts.js";
import { SECOND } from "../../../market/duration.js";
import { alertsPageOf, chartOf, type Format, identityOf, summaryOf } from "../format.js";
import { type Overview, overviewOf } from "../overview.js";

const ESCAPES: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };

/** An incoming webhook, which takes one message a second. */
export const slack: Format = {
  spacing: SECOND,
  next({ waiting, base }) {
    const firing = waiting.filter(({ state }) => state === "firing");
    // A resolution that was followed by another firing would read as the last word.
    const latest = new Map(waiting.map((alert) => [identityOf(alert), alert]));
    const resolved = [...latest.values()].filter(({ state }) => state === "resolved");
    const groups = [firing, resolved].filter((group) => group.length > 0);
    const text = groups.flatMap((group) => linesOf(overviewOf(group), base)).join("\n");
    // Without link_names, a bare @channel is only text.
    return { bodies: [{ text, link_names: false, unfurl_links: false }], covers: waiting };
  },
};

function linesOf({ headline, isCritical, worst, others }: Overview, base: string): string[] {
  const lineOf = (alert: AlertEvent): string => `${asText(summaryOf(alert))} <${chartOf(base, alert)}|Chart>`;
  const isResolved = worst[0]!.state === "resolved";
  const mark = isResolved
    ? ":white_check_mark:"
    : isCritical
      ? ":red_circle: *Critical*"
      : ":warning: *Warning*";
  if (worst.length === 1) return [`${mark} ${lineOf(worst[0]!)}`];
  if (isResolved) return [`${mark} ${asText(headline)} <${alertsPageOf(base)}|Alerts>`];
  const rest = others > 0 ? [`<${alertsPageOf(base)}|and ${others} more>`] : [];
  return [`${mark} ${asText(headline)}`, ...worst.map((alert) => `• ${lineOf(alert)}`), ...rest];
}

/** Mentions and links are written within angle brackets. */
function asText(text: string): string {
  return text.replace(/[&<>]/g, (character) => ESCAPES[character]!);
}
