// A client that takes alerts without their forecasts has no seq for a name whose first alert it missed. A
// bookmark stands in for those: the instance that gave it, and the time up to which it had sent every alert.
import { randomUUID } from "node:crypto";
import { SECOND } from "../../market/duration.js";
import type { AlertEntry, View } from "../view/view.js";

const INSTANCE = randomUUID().slice(0, 8);
/** How far apart two instances may be in their clocks and in their reading of the log. */
const SKEW = 10 * SECOND;

export function bookmarkAt(now: number): string {
  return `${INSTANCE}-${now}`;
}

/** The wanted alerts that have come since a bookmark, oldest first. `isWhole` is false if there may be more. */
export function alertsSince(
  view: View,
  bookmark: string,
  isWanted: (alert: AlertEntry) => boolean,
): { alerts: AlertEntry[]; isWhole: boolean } {
  const [instance, time] = bookmark.split("-");
  const since = Number(time) - (instance === INSTANCE ? 0 : SKEW);
  const later = view.recentAlerts.filter((alert) => alert.seenAt >= since && isWanted(alert));
  // One that was read back at start-up may be from before the bookmark or after.
  const alerts = later.filter(({ retained }) => !retained);
  return { alerts, isWhole: alerts.length === later.length && view.alertsForgottenThrough < since };
}
