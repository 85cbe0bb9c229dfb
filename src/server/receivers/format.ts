import { createHash } from "node:crypto";
import type { AlertEvent } from "../../engine/events/event-parts.js";
import { concernsPortfolio } from "../../engine/events/events.js";

/** A firing alert that the receiver has taken. */
export interface Sent {
  readonly alert: AlertEvent;
  /** The service's own name for what it opened. */
  readonly incident?: string;
}

export interface Situation {
  /** Oldest first. Empty only for a format with `repeatEvery`. */
  readonly waiting: readonly AlertEvent[];
  /** By `identityOf`. */
  readonly sent: ReadonlyMap<string, Sent>;
  /** The dashboard's address. */
  readonly base: string;
  readonly now: number;
}

/** What to post next, and the waiting alerts that are delivered once all of it has been taken. */
export interface Message {
  readonly bodies: readonly object[];
  readonly covers: readonly AlertEvent[];
  readonly incident?: string;
}

/** How one kind of service is told of alerts. */
export interface Format {
  /** The least time between two requests, from the service's rate limit. */
  readonly spacing: number;
  /** For a service that forgets an alert unless it is told again. */
  readonly repeatEvery?: number;
  next(situation: Situation): Message;
}

/** The same for an alert's firing, its worsening and its resolution. */
export function identityOf(alert: AlertEvent): string {
  const { asset, rule, name, side } = alert;
  return digest(JSON.stringify([concernsPortfolio(alert), asset, rule, name, side]));
}

export function digest(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 24);
}

export function chartOf(base: string, alert: AlertEvent): string {
  return `${base}/#/${concernsPortfolio(alert) ? "portfolios" : "assets"}/${encodeURIComponent(alert.asset.toWellFormed())}`;
}

export function alertsPageOf(base: string): string {
  return `${base}/#/alerts`;
}

/** An alert stored by release 0.1.0 has no summary. */
export function summaryOf({ summary, asset, name, state }: AlertEvent): string {
  return (summary ?? `${asset}: ${name} is ${state}.`).toWellFormed();
}
