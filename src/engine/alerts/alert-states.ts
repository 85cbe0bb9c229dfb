import { z } from "zod";
import { type AlertEvent, alertSchema } from "../events/event-parts.js";

/** One rule's view of one side. Between `fires` and `clears` lies the hysteresis, where nothing changes. */
export interface Reading {
  readonly rule: AlertEvent["rule"];
  readonly name: string;
  readonly side: AlertEvent["side"];
  readonly value: number;
  readonly threshold: number;
  readonly fires: boolean;
  readonly clears: boolean;
  /** Bars after firing during which it does not fire again. */
  readonly cooldown: number;
}

/** What an alert is about. `seq` is also the clock of the cooldown. */
export type Subject = Pick<AlertEvent, "asset" | "seq" | "asOf">;

export const alertStatesSchema = z.array(
  alertSchema
    .pick({ rule: true, name: true, side: true, value: true, threshold: true })
    .extend({ firing: z.boolean(), firedAt: z.int() }),
);

type AlertState = z.infer<typeof alertStatesSchema>[number];

/** The alerts of one asset or portfolio that have fired, so that each change is told once. */
export class AlertStates {
  constructor(readonly states: AlertState[] = []) {}

  isFiring(name: string): boolean {
    return this.states.some((known) => known.firing && known.name === name);
  }

  update(reading: Reading, subject: Subject): AlertEvent | null {
    const { rule, name, side, value, threshold } = reading;
    const place = this.states.findIndex((known) => known.name === name && known.side === side);
    const known = place < 0 ? undefined : this.states[place];
    if (known?.firing) {
      if (!reading.clears) return null;
      known.firing = false;
      return alertOf(reading, "resolved", subject);
    }
    if (!reading.fires || (known !== undefined && subject.seq - known.firedAt < reading.cooldown))
      return null;
    const fired = { rule, name, side, value, threshold, firing: true, firedAt: subject.seq };
    this.states[place < 0 ? this.states.length : place] = fired;
    return alertOf(reading, "firing", subject);
  }

  /** Forgets the alerts that no rule watches any more, and resolves those of them that are firing. */
  retire(
    isWatched: (known: Pick<Reading, "rule" | "name" | "side">) => boolean,
    subject: Subject,
  ): AlertEvent[] {
    const retired = this.states.filter((known) => !isWatched(known));
    for (const known of retired) this.states.splice(this.states.indexOf(known), 1);
    return retired.filter((known) => known.firing).map((known) => alertOf(known, "resolved", subject));
  }
}

function alertOf(
  { rule, name, side, value, threshold }: Omit<Reading, "fires" | "clears" | "cooldown">,
  state: AlertEvent["state"],
  { asset, seq, asOf }: Subject,
): AlertEvent {
  const id = `${name}/${side ?? "any"}/${state}/${asOf}/${asset}`;
  return { type: "alert", id, asset, seq, asOf, rule, name, side, state, value, threshold };
}
