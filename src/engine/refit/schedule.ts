import { z } from "zod";
import { messageOf } from "../../input-error.js";
import { hashText } from "../../numerics/random.js";
import type { Window } from "../state/window.js";

/** All counted in observations. */
export interface RefitPlan {
  readonly window: number;
  readonly first: number;
  readonly every: number;
  readonly lag: number;
  readonly wait: boolean;
}

export const refitStateSchema = z.object({
  nextAt: z.int(),
  /** The fit in flight: its sample ends before row `to`, and it takes effect when `dueAt` rows are in. */
  pending: z.object({ to: z.int(), dueAt: z.int() }).nullable(),
  /** Since the last fit that was accepted. */
  failures: z.int(),
});

export type RefitState = z.infer<typeof refitStateSchema>;

export interface Rows {
  readonly from: number;
  readonly to: number;
}

/** Sends a fit off. It may wait in a queue, so it calls `rows` only when a worker is ready for them. */
export type StartFit<Result> = (rows: () => Rows) => Promise<Result>;

export type Finished<Result> = { readonly result: Result } | { readonly error: string };

/** A fit asked for at observation n takes effect at n + lag, so that timing never shows in the results. */
export class RefitSchedule<Result> {
  readonly state: RefitState;
  private running: Promise<void> | null = null;
  private finished: Finished<Result> | null = null;
  private readonly stagger: number;

  constructor(
    name: string,
    private readonly plan: RefitPlan,
    private readonly window: Window,
    private readonly startFit: StartFit<Result>,
    stored?: RefitState,
  ) {
    this.stagger = hashText(name) % plan.every;
    this.state = stored ?? { nextAt: window.total + plan.first, pending: null, failures: 0 };
  }

  get isDue(): boolean {
    return this.state.pending !== null && this.window.total >= this.state.pending.dueAt;
  }

  /** Whether `take` would give a fit, after waiting if the plan says so. */
  get canSettle(): boolean {
    return this.isDue && (this.plan.wait || this.finished !== null);
  }

  /** What to wait for before `take`, when the plan says to wait and the fit is due but not back. */
  get awaited(): Promise<void> | null {
    return this.plan.wait ? this.outstanding : null;
  }

  /** The same, whatever the plan says. */
  get outstanding(): Promise<void> | null {
    return this.isDue && this.finished === null ? this.running : null;
  }

  /** Call after each observation. */
  askIfScheduled(): void {
    if (this.state.pending === null && this.window.total >= this.state.nextAt) this.ask(this.plan.lag);
  }

  /** Replaces any fit in flight. */
  ask(lag: number): void {
    const { total, first } = this.window;
    this.state.pending = { to: total, dueAt: total + lag };
    // While history is short, twice as much of it is worth a fit sooner than the regular one.
    this.state.nextAt = Math.min(this.slotAfter(total), total + Math.max(total - first, this.plan.first));
    this.resume();
  }

  /** Sends off the pending fit, if any. Call after a restore. */
  resume(): void {
    const { pending } = this.state;
    if (pending === null) return;
    const finish = (finished: Finished<Result>): void => {
      if (this.state.pending === pending) this.finished = finished;
    };
    this.finished = null;
    this.running = this.startFit(() => this.rowsFor(pending)).then(
      (result) => finish({ result }),
      (error: unknown) => finish({ error: messageOf(error) }),
    );
  }

  /** Drops any fit in flight and asks for none before another `observations` are in. */
  postpone(observations: number): void {
    this.state.pending = null;
    this.state.nextAt = this.window.total + observations;
    this.finished = null;
  }

  /** The same, and on to the next regular fit after that. */
  postponeToSlot(observations: number): void {
    const { total } = this.window;
    this.postpone(this.slotAfter(total + observations - 1) - total);
  }

  /** The fit that is due, if it is back. `to` is the first row that it has not seen. */
  take(): (Finished<Result> & { readonly to: number; readonly delayBars: number }) | null {
    const { finished } = this;
    const { pending } = this.state;
    if (finished === null || pending === null || !this.isDue) return null;
    this.state.pending = null;
    this.finished = null;
    return { ...finished, to: pending.to, delayBars: this.window.total - pending.dueAt };
  }

  /** The next regular fit. Each name has its own offset, so that fits do not all come at once. */
  private slotAfter(total: number): number {
    return total + this.plan.every - ((total + this.stagger) % this.plan.every);
  }

  private rowsFor(pending: { to: number; dueAt: number }): Rows {
    const { total, first } = this.window;
    // A fit that is already late has nothing to gain from old data.
    if (total > pending.dueAt) pending.to = total;
    return { from: Math.max(first, pending.to - this.plan.window), to: pending.to };
  }
}
