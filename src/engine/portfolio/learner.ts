import { z } from "zod";
import { provisionalModel } from "../../portfolio/model.js";
import {
  canBeFitted,
  completeBars,
  countObserved,
  minimumObservations,
  withoutWildBars,
} from "../../portfolio/sample.js";
import type { RefitReport, StateRecord } from "../partition.js";
import { RefitSchedule, type RefitState, refitStateSchema } from "../refit/schedule.js";
import { decodeRecord, encodeRecord } from "../state/codec.js";
import { Window, windowHeadSchema } from "../state/window.js";
import { type ModelOfAssets, PortfolioForecaster, REFILTERED_ROWS } from "./forecaster.js";
import { MemberReturns } from "./member-returns.js";
import type { FittedPlan } from "./plan.js";
import { chunkKey, modelRecordSchema, recordKey, savedFilterSchema } from "./records.js";
import type { FitAnswer, PortfolioTaskRunner } from "./tasks.js";

/** Bars that members must share before they have a provisional model. */
export const MIN_WARMING_ROWS = 30;
const MAX_WARMING_ROWS = 500;
/** How often to look for members that the model could take in, and to estimate a provisional one again. */
const REVIEW_EVERY = 10;
const REFRESH_EVERY = 60;
/** The filter's O(n²) state is stored this often. A restore filters the rows since. */
const SAVE_FILTER_EVERY = 64;

export const learnerStateSchema = z.object({
  window: windowHeadSchema,
  refit: refitStateSchema,
  version: z.int(),
  refusal: z.string().nullable(),
});

export type LearnerState = z.infer<typeof learnerStateSchema>;

/** A portfolio's history and the model in force: provisional at first, then fitted on schedule. */
export class Learner {
  forecaster: PortfolioForecaster | null = null;
  /** Fits accepted so far. */
  version: number = 0;
  /** Why the last fit was not accepted. */
  refusal: string | null = null;
  private history: MemberReturns;
  private schedule: RefitSchedule<FitAnswer>;
  private stored: { source: ModelOfAssets | null; forecaster: PortfolioForecaster | null; row: number } = {
    source: null,
    forecaster: null,
    row: 0,
  };
  private readonly erasures: StateRecord[] = [];

  constructor(
    private plan: FittedPlan,
    private readonly runner: PortfolioTaskRunner,
    private readonly exposures: () => ReadonlyMap<string, number>,
  ) {
    this.history = this.emptyHistory(plan.members);
    this.schedule = this.newSchedule();
  }

  get isFitted(): boolean {
    return this.forecaster?.source.model.errors != null;
  }

  /** What to wait for before `takeFit`, if anything. */
  get awaited(): Promise<void> | null {
    return this.schedule.awaited;
  }

  learn(returns: Float64Array): void {
    this.history.window.append(returns, 0);
    this.forecaster?.update(returns);
    if (this.history.window.total % REVIEW_EVERY === 0) this.reviewMembers();
    if (this.forecaster !== null) this.schedule.askIfScheduled();
  }

  /** Takes past rows in place of its own, if they hold more of one of `assets`. */
  adopt(past: MemberReturns, assets: readonly string[]): boolean {
    const [theirs, ours] = [past, this.history].map((history) =>
      history.sample(assets, 0).map(countObserved),
    );
    if (theirs!.every((count, asset) => count <= ours![asset]!)) return false;
    const source = this.forecaster?.source;
    this.replaceHistory(past);
    if (source) this.install(source);
    this.reviewMembers();
    this.reschedule();
    return true;
  }

  /** Takes on another's history and model. */
  imitate(other: Learner): void {
    this.history.copy(other.history);
    this.version = other.version;
    this.refusal = other.refusal;
    if (other.forecaster) this.install(other.forecaster.source);
  }

  /** Waits for a fit, if the rows are enough for one. */
  async fitAtOnce(): Promise<RefitReport | null> {
    const { plan } = this;
    this.plan = { ...plan, refit: { ...plan.refit, lag: 0, wait: true } };
    this.schedule = this.newSchedule();
    this.reschedule();
    await this.awaited;
    const report = this.takeFit();
    this.plan = plan;
    this.schedule = this.newSchedule(this.schedule.state);
    return report;
  }

  /** Puts a fit that is due into force, unless it was refused. */
  takeFit(): RefitReport | null {
    const finished = this.schedule.take();
    if (finished === null) return null;
    const report = { name: this.plan.id, delayBars: finished.delayBars };
    const answer = "error" in finished ? { refusal: finished.error } : finished.result;
    if ("refusal" in answer) {
      this.refusal = answer.refusal;
      this.schedule.state.failures++;
      if (!this.isFitted) this.schedule.postpone(Math.min(this.plan.refit.first, this.plan.refit.every));
      return { ...report, outcome: "error" in finished ? "failed" : "rejected", reason: answer.refusal };
    }
    this.install(answer);
    this.version++;
    this.refusal = null;
    this.schedule.state.failures = 0;
    return { ...report, outcome: "accepted", reason: null };
  }

  /** Keeps the history of the members that stay, and the model until a better suited one is fitted. */
  replan(plan: FittedPlan): void {
    const before = this.plan;
    const source = this.forecaster?.source;
    this.plan = plan;
    const hasNewMembers = !isSame(plan.members, before.members);
    if (hasNewMembers) this.replaceHistory(this.history);
    const covariance = source?.model.covariance;
    const hasLostFactor =
      covariance?.kind === "factor" && !plan.members.includes(source!.assets[covariance.market]!);
    if (source && this.assets.length > 0 && !hasLostFactor) this.install(source);
    else this.forecaster = null;
    if (!hasNewMembers && isSame([plan.choice, plan.factor], [before.choice, before.factor])) return;
    this.reviewMembers();
    this.reschedule();
  }

  save(changes: StateRecord[]): LearnerState {
    const { forecaster, stored, version, refusal } = this;
    const { window } = this.history;
    const source = forecaster?.source ?? null;
    changes.push(...this.erasures.splice(0));
    if (source !== stored.source)
      changes.push(this.record("model", source && modelRecordSchema.encode(source)));
    if (forecaster !== stored.forecaster || (forecaster && window.total - stored.row >= SAVE_FILTER_EVERY)) {
      changes.push(this.record("filter", forecaster && savedFilterSchema.encode(forecaster.saveFilter())));
      this.stored = { source, forecaster, row: window.total };
    }
    return { window: window.save(changes), refit: this.schedule.state, version, refusal };
  }

  load(head: LearnerState, state: ReadonlyMap<string, Uint8Array>): void {
    const { id } = this.plan;
    this.history.window.load(head.window, state);
    this.version = head.version;
    this.refusal = head.refusal;
    if (state.has(recordKey("model", id))) {
      const source = decodeRecord(state, recordKey("model", id), modelRecordSchema);
      const savedFilter = decodeRecord(state, recordKey("filter", id), savedFilterSchema);
      this.forecaster = new PortfolioForecaster(
        source,
        this.plan,
        this.history,
        this.exposures(),
        savedFilter,
      );
      this.stored = { source, forecaster: this.forecaster, row: savedFilter.row };
    }
    this.schedule = this.newSchedule(head.refit);
    this.schedule.resume();
  }

  erase(changes: StateRecord[]): void {
    changes.push(...this.erasures.splice(0), this.record("model", null), this.record("filter", null));
    this.history.window.erase(changes);
  }

  /** The model's assets that are still members. */
  private get assets(): string[] {
    return this.forecaster?.source.assets.filter((asset) => this.plan.members.includes(asset)) ?? [];
  }

  /** A provisional model takes in each member as soon as it can. A fitted one stays until a wider one is fitted. */
  private reviewMembers(): void {
    const { assets, history, plan } = this;
    const { total } = history.window;
    const isCovered = assets.length === plan.members.length;
    if (this.isFitted) {
      if (isCovered || this.refusal !== null || this.schedule.state.pending !== null) return;
      const outside = plan.members.filter((asset) => !assets.includes(asset));
      if (history.sample(outside, total - plan.refit.window).some(canBeFitted))
        this.schedule.ask(plan.refit.lag);
      return;
    }
    const isSettled = total % REFRESH_EVERY !== 0;
    if (isCovered && isSettled) return;
    const usable = history.usableMembers(total - MAX_WARMING_ROWS, MIN_WARMING_ROWS);
    if (usable.length === 0 || assets.some((asset) => !usable.includes(asset))) return;
    if (usable.length === assets.length && isSettled) return;
    const sample = withoutWildBars(history.sample(usable, total - MAX_WARMING_ROWS));
    this.install({ assets: usable, model: provisionalModel(completeBars(sample)) });
    if (assets.length === 0) this.reschedule();
  }

  /** Drops any fit in flight, and asks for the next as soon as a member has history enough. */
  private reschedule(): void {
    const { members, refit } = this.plan;
    const longest = Math.max(...this.history.sample(members, 0).map(countObserved));
    const shortfall = Math.max(refit.first, minimumObservations(this.assets.length)) - longest;
    this.refusal = null;
    if (shortfall > 0) this.schedule.postpone(shortfall);
    else this.schedule.ask(refit.lag);
  }

  private install(source: ModelOfAssets): void {
    this.forecaster = new PortfolioForecaster(source, this.plan, this.history, this.exposures());
  }

  private replaceHistory(rows: MemberReturns): void {
    this.history.window.erase(this.erasures);
    this.history = this.emptyHistory(this.plan.members);
    this.history.copy(rows);
    this.schedule = this.newSchedule();
  }

  private emptyHistory(members: readonly string[]): MemberReturns {
    const { id, refit } = this.plan;
    const rows = Math.max(refit.window + refit.lag, REFILTERED_ROWS);
    return new MemberReturns(members, new Window(members.length, rows, (index) => chunkKey(id, index)));
  }

  private newSchedule(stored?: RefitState): RefitSchedule<FitAnswer> {
    const { history } = this;
    return new RefitSchedule(
      this.plan.id,
      this.plan.refit,
      history.window,
      (rows) => {
        const { plan } = this;
        const assets = plan.members;
        return this.runner.run("fitPortfolio", () => {
          const { from, to } = rows();
          return {
            assets,
            sample: history.sample(assets, from, to),
            choice: plan.choice,
            factor: plan.factor,
          };
        });
      },
      stored,
    );
  }

  private record(kind: "model" | "filter", content: unknown): StateRecord {
    const key = recordKey(kind, this.plan.id);
    return content === null ? { key, value: null } : encodeRecord(key, content);
  }
}

function isSame(first: unknown, second: unknown): boolean {
  return JSON.stringify(first) === JSON.stringify(second);
}
