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

export const latchesSchema = z.array(
  alertSchema
    .pick({ rule: true, name: true, side: true, value: true, threshold: true })
    .extend({ firing: z.boolean(), firedAt: z.int() }),
);

type Latch = z.infer<typeof latchesSchema>[number];

/** The alerts of one asset or portfolio that have fired, so that each change is told once. */
export class Latches {
  constructor(readonly latches: Latch[] = []) {}

  isFiring(name: string): boolean {
    return this.latches.some((latch) => latch.firing && latch.name === name);
  }

  update(reading: Reading, subject: Subject): AlertEvent | null {
    const { rule, name, side, value, threshold } = reading;
    const place = this.latches.findIndex((latch) => latch.name === name && latch.side === side);
    const latch = place < 0 ? undefined : this.latches[place];
    if (latch?.firing) {
      if (!reading.clears) return null;
      latch.firing = false;
      return alertOf(reading, "resolved", subject);
    }
    if (!reading.fires || (latch !== undefined && subject.seq - latch.firedAt < reading.cooldown))
      return null;
    const fired = { rule, name, side, value, threshold, firing: true, firedAt: subject.seq };
    this.latches[place < 0 ? this.latches.length : place] = fired;
    return alertOf(reading, "firing", subject);
  }

  /** Forgets the alerts that no rule watches any more, and resolves those of them that are firing. */
  retire(
    isWatched: (latch: Pick<Reading, "rule" | "name" | "side">) => boolean,
    subject: Subject,
  ): AlertEvent[] {
    const retired = this.latches.filter((latch) => !isWatched(latch));
    for (const latch of retired) this.latches.splice(this.latches.indexOf(latch), 1);
    return retired.filter((latch) => latch.firing).map((latch) => alertOf(latch, "resolved", subject));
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
