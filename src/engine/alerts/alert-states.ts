import { z } from "zod";
import { type AlertEvent, alertSchema, type ResolveReason, type Severity } from "../events/event-parts.js";
import { oneLine } from "./wording.js";

/** What a rule makes of one side. Between `fires` and `clears` lies the hysteresis, where nothing changes. */
export interface Verdict {
  readonly side: AlertEvent["side"];
  readonly value: number;
  readonly threshold: number;
  readonly fires: boolean;
  readonly clears: boolean;
  /** Counts only where `fires`. A firing warning that is read as critical fires again. */
  readonly severity: Severity;
  /** A clause that is true whether it fires or clears, such as "no tick for 6 minutes". */
  readonly finding: () => string;
  /** In bars, for a rule that has no `cooldown` in the config. */
  readonly cooldown?: number;
  /** Set these where the alert is not about the closed bar. */
  readonly price?: number;
  readonly move?: number | null;
}

export interface Reading extends Verdict {
  readonly rule: AlertEvent["rule"];
  readonly name: string;
  /** Bars after firing during which it does not fire again, unless it is more severe. */
  readonly cooldown: number;
}

/** What an alert is about. `seq` is also the clock of the cooldown. */
export interface Subject extends Pick<AlertEvent, "asset" | "seq" | "asOf"> {
  readonly price: number | null;
  readonly move: number | null;
  /** The sentence around a rule's finding. */
  readonly summarise: (reading: Reading) => string;
}

export const alertStatesSchema = z.array(
  alertSchema
    .pick({ rule: true, name: true, side: true, value: true, threshold: true, severity: true })
    .extend({ firing: z.boolean(), firedAt: z.int() }),
);

type AlertState = z.infer<typeof alertStatesSchema>[number];
export type AlertIdentity = Pick<AlertEvent, "rule" | "name" | "side">;

/** The alerts of one asset or portfolio that have fired, so that each change is told once. */
export class AlertStates {
  constructor(readonly states: AlertState[] = []) {}

  isFiring(name: string): boolean {
    return this.states.some((known) => known.firing && known.name === name);
  }

  update(reading: Reading, subject: Subject): AlertEvent | null {
    const { rule, name, side, value, threshold, severity } = reading;
    const place = this.states.findIndex((known) => known.name === name && known.side === side);
    const known = place < 0 ? undefined : this.states[place];
    if (known?.firing && reading.clears) {
      known.firing = false;
      const resolved = alertOf(reading, "resolved", severityOf(known), subject, subject.summarise(reading));
      return { ...resolved, reason: "recovered" };
    }
    if (!reading.fires) return null;
    const hasWorsened = known?.severity === "warning" && severity === "critical";
    const isHeldBack =
      known !== undefined && (known.firing || subject.seq - known.firedAt < reading.cooldown);
    if (isHeldBack && !hasWorsened) return null;
    const fired = { rule, name, side, value, threshold, severity, firing: true, firedAt: subject.seq };
    this.states[place < 0 ? this.states.length : place] = fired;
    const alert = alertOf(reading, "firing", severity, subject, subject.summarise(reading));
    // The warning may have fired within the same bar.
    return known?.firing ? { ...alert, id: `critical/${alert.id}` } : alert;
  }

  /** Forgets the alerts that no rule watches any more, and resolves those of them that are firing. */
  retire(
    isWatched: (known: AlertIdentity) => boolean,
    subject: Omit<Subject, "summarise">,
    reason: Exclude<ResolveReason, "recovered"> = "rule-removed",
  ): AlertEvent[] {
    const retired = this.states.filter((known) => !isWatched(known));
    for (const known of retired) this.states.splice(this.states.indexOf(known), 1);
    return retired
      .filter((known) => known.firing)
      .map((known) => {
        const summary =
          reason === "deleted"
            ? `${subject.asset} was deleted.`
            : `${subject.asset} no longer has the rule ${known.name}.`;
        return { ...alertOf(known, "resolved", severityOf(known), subject, summary), reason };
      });
  }
}

/** An alert stored in format 1 has no severity, and counts as critical. */
export function severityOf({ severity }: Pick<AlertEvent, "severity">): Severity {
  return severity ?? "critical";
}

function alertOf(
  reading: AlertIdentity & Pick<Verdict, "value" | "threshold" | "price" | "move">,
  state: AlertEvent["state"],
  severity: Severity,
  subject: Omit<Subject, "summarise">,
  sentence: string,
): AlertEvent {
  const { asset, seq, asOf } = subject;
  const { rule, name, side, value, threshold, price = subject.price, move = subject.move } = reading;
  const id = `${name}/${side ?? "any"}/${state}/${asOf}/${asset}`;
  const summary = oneLine(state === "resolved" ? `Resolved: ${sentence}` : sentence);
  return {
    type: "alert",
    id,
    asset,
    seq,
    asOf,
    rule,
    name,
    side,
    state,
    value,
    threshold,
    severity,
    summary,
    price,
    move,
  };
}
