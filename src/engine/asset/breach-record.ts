import { z } from "zod";
import { ROLLING_BARS, rollingLight } from "../../diagnostics/traffic-light.js";
import type { Breaches } from "../events/event-parts.js";
import type { ForecastEvent } from "../events/events.js";

export const breachStateSchema = z.object({
  level: z.number(),
  scored: z.int(),
  /** The values of `scored` at which each side was breached, within the rolling window. */
  long: z.array(z.int()),
  short: z.array(z.int()),
  /** The live forecast that awaits its observation. */
  limits: z.array(z.object({ level: z.number(), left: z.number(), right: z.number() })),
});

type BreachState = z.infer<typeof breachStateSchema>;

/** A closed bar's observation beside the VaR, by level, that a live forecast had given for it. */
export interface Realised {
  readonly observation: number;
  readonly limits: Readonly<BreachState["limits"]>;
}

/** Scores each live forecast against the bar that follows it. */
export class BreachRecord {
  readonly state: BreachState;

  /** A stored record for another level starts afresh. */
  constructor(level: number, stored?: BreachState) {
    this.state = stored?.level === level ? stored : { level, scored: 0, long: [], short: [], limits: [] };
  }

  expect(forecast: Pick<ForecastEvent, "status" | "risk"> | null): void {
    this.state.limits =
      forecast?.status === "live"
        ? forecast.risk.map(({ level, long, short }) => ({ level, left: long.var, right: short.var }))
        : [];
  }

  score(observation: number): Realised | null {
    const { limits, long, short } = this.state;
    const limit = limits.at(-1);
    if (limit === undefined) return null;
    const scored = ++this.state.scored;
    if (-observation > limit.left) long.push(scored);
    if (observation > limit.right) short.push(scored);
    if (long.length > 0 && long[0]! <= scored - ROLLING_BARS) long.shift();
    if (short.length > 0 && short[0]! <= scored - ROLLING_BARS) short.shift();
    return { observation, limits };
  }

  /** Takes back any breach by the observation that was the `scored`th. */
  forget(scored: number): void {
    for (const side of ["long", "short"] as const)
      this.state[side] = this.state[side].filter((each) => each !== scored);
  }

  summary(): Breaches {
    const { level, scored, long, short } = this.state;
    const bars = Math.min(scored, ROLLING_BARS);
    const light = rollingLight(Math.max(long.length, short.length), bars, level);
    return { level, bars, long: long.length, short: short.length, light };
  }
}
