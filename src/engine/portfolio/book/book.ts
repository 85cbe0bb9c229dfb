import { z } from "zod";
import { spreadOf } from "../../../portfolio/members/member.js";
import type { StateRecord } from "../../partition.js";
import { decodeRecord, encodeRecord } from "../../state/codec.js";
import { Window } from "../../state/window.js";
import { type AlignedBar, isObserved } from "../aligner.js";
import type { WaitingBar } from "../backlog.js";
import { Learner, learnerStateSchema } from "../learner.js";
import { memberForecastSchema, type PastBar } from "../member-reports.js";
import { MemberReturns } from "../member-returns.js";
import { isFittedPlan, type PortfolioPlan } from "../plan.js";
import { recordKey } from "../records.js";
import type { PortfolioTaskRunner } from "../tasks.js";
import { learnableReturn, STALE_BARS, standsStill } from "./closed-markets.js";
import { BookHistory, type Cell, historyHeadSchema } from "./history.js";
import { exposuresOf, moveOf, splitSince } from "./valuation.js";

const quoteSchema = z.object({
  end: z.number(),
  price: z.number().optional(),
  forecast: memberForecastSchema.optional(),
  /** The new units for each old one since the quantity last changed, if the asset has split. */
  split: z.number().optional(),
});

/** A member's latest bar, and its forecast for the next. */
export type Quote = z.infer<typeof quoteSchema>;

/** Format 1 has a learner and no history. */
export const bookHeadSchema = z.object({
  learner: learnerStateSchema.nullable(),
  history: historyHeadSchema.optional(),
});

export type BookHead = z.infer<typeof bookHeadSchema>;

/** A what-if must start no fit. */
const NO_FITS: PortfolioTaskRunner = { run: () => new Promise(() => {}) };

/** All that a portfolio's figures follow from: what it holds, and what is known of its members. */
export class Book {
  /** Null under the default model, which has nothing to fit. */
  learner: Learner | null;
  history: BookHistory;
  private quotes: Map<string, Quote> = new Map();
  private hasNewQuotes: boolean = false;
  private readonly erasures: StateRecord[] = [];

  constructor(
    public plan: PortfolioPlan,
    private readonly runner: PortfolioTaskRunner,
  ) {
    this.history = new BookHistory(plan);
    this.learner = this.newLearner();
  }

  /** At the latest prices. */
  get exposures(): ReadonlyMap<string, number> {
    return exposuresOf(this.plan, (asset) => this.quotes.get(asset)?.price);
  }

  quote(asset: string): Quote | undefined {
    return this.quotes.get(asset);
  }

  learn(aligned: AlignedBar): void {
    const { end, bars, returns } = aligned;
    this.history.append(
      end,
      bars.map((bar) => (bar ? this.takeQuote(bar) : null)),
    );
    if (isObserved(aligned)) this.learner?.learn(returns);
  }

  /** A bar that was given up on still goes in its own row, so that lateness wears no correlation away. */
  learnLate(bar: WaitingBar): void {
    if (bar.end <= (this.quotes.get(bar.asset)?.end ?? -Infinity)) return;
    const cell = this.takeQuote(bar);
    if (cell !== null) this.history.mend(bar.asset, bar.end, cell);
  }

  /** Takes in members' earlier bars, and a quote for those that have none. True if the learner began afresh. */
  takePasts(
    pasts: ReadonlyMap<string, { readonly bars: readonly PastBar[]; readonly quote: Quote }>,
  ): boolean {
    const cells = new Map<string, (Cell & { readonly end: number })[]>();
    for (const [asset, { bars, quote }] of pasts) {
      if (!this.quotes.has(asset)) this.quotes.set(asset, quote);
      if (bars.length > 0)
        cells.set(
          asset,
          bars.map(({ end, change, spread }) => ({
            end,
            move: moveOf(this.plan.changesOf(asset), change),
            spread,
          })),
        );
    }
    this.hasNewQuotes = true;
    if (cells.size === 0) return false;
    this.history.merge(cells);
    return this.teachLearner([...cells.keys()]);
  }

  /** Keeps what is known of the members that stay. */
  replan(plan: PortfolioPlan): void {
    for (const [asset, { split, ...quote }] of this.quotes) {
      if (split === undefined || plan.holdings.get(asset) === this.plan.holdings.get(asset)) continue;
      this.quotes.set(asset, quote);
      this.hasNewQuotes = true;
    }
    this.plan = plan;
    this.history.replan(plan);
    const members = new Set(plan.members);
    for (const asset of this.quotes.keys())
      if (!members.has(asset)) this.hasNewQuotes = this.quotes.delete(asset);
    if (this.learner !== null && isFittedPlan(plan) && members.size > 0) this.learner.replan(plan);
    else this.restartLearner();
  }

  /** Forgets everything, for bars that have changed their meaning. */
  restart(plan: PortfolioPlan): void {
    this.plan = plan;
    this.history.clear(plan);
    this.quotes.clear();
    this.hasNewQuotes = true;
    this.restartLearner();
  }

  /** A copy that can be changed and asked for figures, but not saved. */
  fork(): Book {
    const fork = new Book(this.plan, NO_FITS);
    fork.history = this.history.fork();
    fork.quotes = new Map(this.quotes);
    if (this.learner !== null) fork.learner!.imitate(this.learner);
    return fork;
  }

  save(changes: StateRecord[]): BookHead {
    changes.push(...this.erasures.splice(0));
    if (this.hasNewQuotes) {
      const key = recordKey("members", this.plan.id);
      changes.push(this.quotes.size === 0 ? { key, value: null } : encodeRecord(key, [...this.quotes]));
    }
    this.hasNewQuotes = false;
    return { learner: this.learner?.save(changes) ?? null, history: this.history.save(changes) };
  }

  load({ learner, history }: BookHead, state: ReadonlyMap<string, Uint8Array>): void {
    const key = recordKey("members", this.plan.id);
    if (state.has(key))
      this.quotes = new Map(decodeRecord(state, key, z.array(z.tuple([z.string(), quoteSchema]))));
    if (history !== undefined) this.history.load(history, state);
    if (learner !== null) this.learner?.load(learner, state);
  }

  erase(changes: StateRecord[]): void {
    this.restart(this.plan);
    this.save(changes);
  }

  /** Makes this bar the member's latest, and gives what the history keeps of it. */
  private takeQuote({ asset, end, price, forecast, gap, return: change }: WaitingBar): Cell | null {
    const changes = this.plan.changesOf(asset);
    const before = this.quotes.get(asset);
    const quantiles = before?.forecast?.quantiles;
    const spread = quantiles ? spreadOf(quantiles) : 0;
    const isCounted =
      this.plan.definition.quantities !== undefined && this.plan.holdings.get(asset) && changes === "log";
    const late = forecast?.lateSplit;
    const isNews = late !== undefined && before?.forecast && before.forecast.lateSplit?.end !== late.end;
    const earlier = isNews ? { ...before, split: (before.split ?? 1) * late.ratio } : before;
    const split = isCounted ? splitSince(earlier, price, change ?? gap) : undefined;
    this.quotes.set(asset, { end, price, forecast, split });
    this.hasNewQuotes = true;
    if (change !== null) return { move: moveOf(changes, change), spread };
    return gap !== undefined && spread > 0 ? { move: moveOf(changes, gap), spread: -spread } : null;
  }

  private newLearner(): Learner | null {
    const { plan } = this;
    return isFittedPlan(plan) && plan.members.length > 0
      ? new Learner(plan, this.runner, () => this.exposures)
      : null;
  }

  private restartLearner(): void {
    const version = this.learner?.version ?? 0;
    this.learner?.erase(this.erasures);
    this.learner = this.newLearner();
    if (this.learner === null) return;
    this.learner.version = version;
    this.teachLearner(this.plan.members);
  }

  /** Gives the learner the history, if that holds more of one of these members than the learner has seen. */
  private teachLearner(assets: readonly string[]): boolean {
    const { learner, history, plan } = this;
    if (learner === null) return false;
    const columns = plan.members.map((asset) => history.column(asset));
    const silences = columns.map(() => STALE_BARS);
    const past = new MemberReturns(plan.members, new Window(columns.length, history.length, String));
    for (let row = 0; row < history.length; row++) {
      const moves = columns.map(({ moves, forecasts }) => (forecasts[row]! < 0 ? Number.NaN : moves[row]!));
      const isStill = standsStill(moves, plan.clock.isDaily);
      if (moves.every((move) => Number.isNaN(move) || (isStill && move === 0))) continue;
      const returns = moves.map((move, member) => {
        const isMissing = Number.isNaN(move);
        const value = learnableReturn(isMissing ? null : move, silences[member]!, plan.clock.isDaily);
        silences[member] = isMissing ? silences[member]! + 1 : 0;
        return isStill ? value || Number.NaN : value;
      });
      past.window.append(returns, 0);
    }
    return learner.adopt(past, assets);
  }
}
