import { z } from "zod";
import { formatDuration } from "../../market/duration.js";
import { listOf } from "../../portfolio/sample.js";
import { AlertStates, alertStatesSchema } from "../alerts/alert-states.js";
import { formatInstant } from "../events/instant.js";
import type { Outcome, PartitionOrigin, StateRecord } from "../partition.js";
import { decodeRecord, encodeRecord } from "../state/codec.js";
import { Window } from "../state/window.js";
import { type AlignedBar, Aligner, alignerStateSchema } from "./aligner.js";
import type { PortfolioWarmUp } from "./commands.js";
import type { PortfolioEvent } from "./events.js";
import { noFigures, type PortfolioFigures } from "./forecaster.js";
import { Learner, learnerStateSchema, MIN_WARMING_ROWS } from "./learner.js";
import { limitAlerts } from "./limits.js";
import { MemberReturns } from "./member-returns.js";
import { type PortfolioPlan, unitOf } from "./plan.js";
import { recordKey } from "./records.js";
import type { PortfolioTaskRunner } from "./tasks.js";

const headSchema = z.object({
  seq: z.int(),
  clock: z.string(),
  missing: z.array(z.string()),
  aligner: alignerStateSchema,
  learner: learnerStateSchema,
  latches: alertStatesSchema,
});

type Standing = Pick<PortfolioEvent, "status" | "note">;

/** One portfolio: members' bars in, events and alerts out. */
export class Portfolio {
  aligner: Aligner;
  private learner: Learner;
  private alerts: AlertStates = new AlertStates();
  private missing: string[] = [];
  private readonly erasures: StateRecord[] = [];

  /** `seq` is that of the last event under this name. */
  constructor(
    public plan: PortfolioPlan,
    private readonly runner: PortfolioTaskRunner,
    public seq: number,
  ) {
    this.aligner = new Aligner(plan.id, plan.members);
    this.learner = new Learner(plan, runner);
  }

  /** Closes the oldest waiting bar, complete or not. */
  async advance(now: number, outcome: Outcome): Promise<void> {
    const bar = this.aligner.take(now);
    if (bar.hasNews) this.learner.learn(bar.returns);
    await this.learner.awaited;
    const report = this.learner.takeFit();
    if (report !== null) outcome.refits.push(report);
    this.missing = bar.missing;
    this.announce(outcome, bar.hasNews ? this.gainOf(bar) : null);
  }

  /** Ignored once the portfolio has had a bar, so that a restart may send it again. */
  async warmUp({ assets, clock, end, rows }: PortfolioWarmUp, outcome: Outcome): Promise<void> {
    if (Number.isFinite(this.aligner.closed) || clock !== this.plan.clock) return;
    const past = new MemberReturns(assets, new Window(assets.length, this.plan.refit.window, String));
    past.window.appendPacked(rows);
    this.aligner.startAfter(end);
    const report = await this.learner.warmUp(past);
    if (report !== null) outcome.refits.push(report);
    this.announce(outcome);
  }

  replan(plan: PortfolioPlan): void {
    this.plan = plan;
    this.aligner.setMembers(plan.members);
    this.learner.replan(plan);
    this.missing = this.missing.filter((asset) => plan.members.includes(asset));
  }

  /** `gain` is null for an event that answers a change of definition, since no bar has closed. */
  announce(outcome: Outcome, gain: number | null = null): void {
    const figures = this.learner.forecaster?.figures() ?? noFigures(this.plan);
    const event = this.nextEvent(this.standing(figures), figures, gain);
    const alerts = limitAlerts(this.alerts, this.plan.definition.limits, event);
    outcome.publications.push({ event }, ...alerts.map((alert) => ({ event: alert })));
  }

  announceDeletion(outcome: Outcome): void {
    const event = this.nextEvent({ status: "deleted", note: null }, noFigures(this.plan), null);
    outcome.publications.push(...limitAlerts(this.alerts, [], event).map((alert) => ({ event: alert })), {
      event,
    });
  }

  save(changes: StateRecord[]): void {
    changes.push(...this.erasures.splice(0));
    const head: z.infer<typeof headSchema> = {
      seq: this.seq,
      clock: this.plan.clock,
      missing: this.missing,
      aligner: this.aligner.save(changes),
      learner: this.learner.save(changes),
      latches: this.alerts.states,
    };
    changes.push(encodeRecord(recordKey("head", this.plan.id), head));
  }

  load({ state, now }: PartitionOrigin, journal: readonly number[]): void {
    const head = decodeRecord(state, recordKey("head", this.plan.id), headSchema);
    this.seq = head.seq;
    this.missing = head.missing;
    this.alerts = new AlertStates(head.latches);
    this.aligner.load(head.aligner, state, journal, now);
    this.learner.load(head.learner, state);
    if (head.clock === this.plan.clock) return;
    // The members' bars have changed length, so the portfolio starts afresh as they do.
    this.eraseHistory(this.erasures);
    this.aligner = new Aligner(this.plan.id, this.plan.members);
    this.learner = new Learner(this.plan, this.runner);
    this.learner.version = head.learner.version;
  }

  erase(changes: StateRecord[]): void {
    changes.push(...this.erasures.splice(0), { key: recordKey("head", this.plan.id), value: null });
    this.eraseHistory(changes);
  }

  private eraseHistory(changes: StateRecord[]): void {
    this.aligner.erase(changes);
    this.learner.erase(changes);
  }

  private gainOf({ gains }: AlignedBar): number | null {
    const gain = this.plan.members.reduce((sum, asset, member) => {
      const weight = this.plan.holdings.get(asset) ?? 0;
      return weight === 0 ? sum : sum + weight * gains[member]!;
    }, 0);
    return Number.isNaN(gain) ? null : gain;
  }

  private standing({ risk, excluded }: PortfolioFigures): Standing {
    const { isFitted, refusal } = this.learner;
    if (risk.length === 0) {
      return {
        status: "collecting",
        note: `the members do not yet share ${MIN_WARMING_ROWS} returns that vary`,
      };
    }
    if (excluded.length > 0) {
      return { status: "partial", note: `too few returns, or none that vary, from ${listOf(excluded)}` };
    }
    const { market } = this.plan.definition;
    const lacksMarket = market !== undefined && risk[0]!.covar === null;
    const marketNote = lacksMarket
      ? `no CoVaR: too few returns, or none that vary, from ${listOf([market])}`
      : null;
    const note = refusal === null ? marketNote : `the last fit was refused: ${refusal}`;
    return isFitted
      ? { status: "live", note }
      : { status: "warming", note: note ?? "the model is not yet fitted" };
  }

  private nextEvent(standing: Standing, figures: PortfolioFigures, gain: number | null): PortfolioEvent {
    const { id, bar, definition } = this.plan;
    const { closed } = this.aligner;
    return {
      type: "portfolio",
      portfolio: id,
      seq: ++this.seq,
      asOf: Number.isFinite(closed) ? formatInstant(closed) : null,
      bar: formatDuration(bar),
      ...standing,
      paramsVersion: this.learner.isFitted ? this.learner.version : 0,
      unit: unitOf(this.plan),
      market: definition.market ?? null,
      missing: this.missing,
      return: gain,
      ...figures,
    };
  }
}
