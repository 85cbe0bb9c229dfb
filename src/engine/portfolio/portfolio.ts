import { z } from "zod";
import { AlertStates, alertStatesSchema } from "../alerts/alert-states.js";
import { noPeaks, PeakMoves, peakMovesSchema } from "../alerts/peak-moves.js";
import type { Outcome, PartitionOrigin, StateRecord } from "../partition.js";
import { decodeRecord, encodeRecord } from "../state/codec.js";
import { portfolioAlerts } from "./alerts.js";
import { type AlignedBar, Aligner, alignerStateSchema } from "./aligner.js";
import { Book, bookHeadSchema } from "./book/book.js";
import { STALE_BARS } from "./book/closed-markets.js";
import { eventOf, type Moment } from "./book/event.js";
import { type Assessed, figuresOf, noFigures } from "./book/figures.js";
import { historyRows } from "./book/history.js";
import { cutHistories } from "./book/pasts.js";
import type { CommandOf, MemberBar } from "./commands.js";
import type { PortfolioEvent } from "./events.js";
import type { MemberHistory } from "./member-reports.js";
import type { PortfolioPlan } from "./plan.js";
import { recordKey } from "./records.js";
import { TradeLog, tradeLogHeadSchema } from "./requests/trade-log.js";
import type { PortfolioTaskRunner } from "./tasks.js";

/** The optional fields came with format 2. */
const headSchema = bookHeadSchema.extend({
  seq: z.int(),
  clock: z.string(),
  missing: z.array(z.string()),
  aligner: alignerStateSchema,
  latches: alertStatesSchema,
  peaks: peakMovesSchema.optional(),
  lastAsOf: z.string().nullable().optional(),
  awaited: z.array(z.string()).optional(),
  hasNews: z.boolean().optional(),
  trades: tradeLogHeadSchema.optional(),
});

/** One portfolio: members' bars in, events and alerts out. */
export class Portfolio {
  readonly book: Book;
  readonly trades: TradeLog;
  aligner: Aligner;
  /** Members whose history is still to be taken in. Those in `histories` have answered. */
  awaited: Set<string>;
  private histories: Map<string, MemberHistory | null> = new Map();
  /** Whether a change has yet to be announced, and the requests that its event will answer. */
  private hasNews: boolean = false;
  private readonly requests: string[] = [];
  private waitsForFit: boolean = false;
  private alerts: AlertStates = new AlertStates();
  private peaks: PeakMoves["state"] = noPeaks();
  private missing: string[] = [];
  private lastAsOf: string | null = null;
  private readonly erasures: StateRecord[] = [];

  /** `seq` is that of the last event under this name. */
  constructor(
    plan: PortfolioPlan,
    runner: PortfolioTaskRunner,
    public seq: number,
  ) {
    this.book = new Book(plan, runner);
    this.trades = new TradeLog(plan.id);
    this.aligner = new Aligner(plan.id, plan.members);
    this.awaited = new Set(plan.members);
  }

  get plan(): PortfolioPlan {
    return this.book.plan;
  }

  /** Bars wait behind a change, which waits for its new members' histories. */
  get isReady(): boolean {
    return this.aligner.isReady && !this.hasNews;
  }

  get deadline(): number {
    return this.aligner.deadline(this.plan.patience, this.plan.clock.closesApart);
  }

  get moment(): Moment {
    return { seq: this.seq, closed: this.aligner.closed, missing: this.missing, gain: null };
  }

  /** Bars still on their way to a portfolio that has since changed are of no use to it. */
  addBar({ asset, end, bar: length, price, gap, forecast, return: change }: MemberBar, now: number): void {
    const { plan, aligner } = this;
    if (length !== plan.bar || !(plan.holdings.has(asset) || asset === plan.definition.market)) return;
    const bar = {
      asset,
      end: plan.clock.endOf(asset, end),
      return: change,
      price,
      gap,
      forecast,
      arrivedAt: now,
    };
    if (bar.end <= aligner.closed) this.book.learnLate(bar);
    aligner.add(bar);
  }

  /** Closes the oldest waiting bar, complete or not. */
  async advance(now: number, outcome: Outcome): Promise<void> {
    if (this.hasNews) this.announceChange(outcome);
    const { book } = this;
    const bar = this.aligner.take(now, this.plan.clock.isDaily, this.plan.changesOf);
    const gain = bar.hasNews ? this.gainOf(bar) : null;
    book.learn(bar);
    await book.learner?.awaited;
    const report = book.learner?.takeFit();
    if (report) outcome.refits.push(report);
    this.missing = bar.missing;
    this.publish(figuresOf(book, bar.end), gain, outcome);
  }

  /** Gives the members whose history is now needed. */
  replan(plan: PortfolioPlan): string[] {
    if (isRestart(this.plan, plan)) {
      this.restart(plan);
      return [...plan.members];
    }
    const before = new Set(this.plan.members);
    this.book.replan(plan);
    this.aligner.setMembers(plan.members);
    this.awaited = new Set(plan.members.filter((asset) => !before.has(asset) || this.awaited.has(asset)));
    this.missing = this.missing.filter((asset) => plan.members.includes(asset));
    for (const asset of this.histories.keys()) if (!this.awaited.has(asset)) this.histories.delete(asset);
    return plan.members.filter((asset) => !before.has(asset));
  }

  /** Ignored once the portfolio has had a bar, so that a restart may send it again. */
  warmUp(outcome: Outcome): void {
    if (Number.isFinite(this.aligner.closed)) return;
    this.histories.clear();
    this.awaited = new Set(this.plan.members);
    this.hasNews = true;
    this.waitsForFit = true;
    this.askForHistories(this.awaited, outcome);
  }

  askForHistories(assets: Iterable<string>, outcome: Outcome): void {
    const [portfolio, rows] = [this.plan.id, historyRows(this.plan)];
    for (const asset of assets) outcome.forwarded.push({ op: "send-history", asset, portfolio, rows });
  }

  /** A history that was not asked for is taken in too, as far as it is older than what is known. */
  async addHistory(
    { asset, history }: CommandOf<"member-history">,
    now: number,
    outcome: Outcome,
  ): Promise<void> {
    if (!this.plan.members.includes(asset)) return;
    this.awaited.add(asset);
    this.histories.set(asset, history);
    await this.settle(now, outcome);
  }

  /** Notes a change of definition, which `settle` announces. */
  noteChange(): void {
    this.hasNews = true;
  }

  /** Answers with the event of the change that is waiting, or with the present figures if there is none. */
  answer(request: string, outcome: Outcome): void {
    if (this.hasNews) this.requests.push(request);
    else
      this.reply(
        [request],
        eventOf(this.plan, this.moment, figuresOf(this.book, this.aligner.closed).figures),
        outcome,
      );
  }

  /** Once every awaited history is here, takes them in and announces what has changed. */
  async settle(now: number, outcome: Outcome): Promise<void> {
    const { book, aligner, histories } = this;
    if (histories.size < this.awaited.size) return;
    if (histories.size > 0) {
      const { closed, pasts } = cutHistories(book, histories, aligner.closed, (asset) =>
        aligner.waitingFrom(asset),
      );
      if (closed > aligner.closed) {
        aligner.startAfter(closed);
        this.missing = this.plan.members.filter(
          (asset) => (pasts.get(asset)?.quote.end ?? -Infinity) < closed,
        );
        this.hasNews = true;
      }
      for (const [asset, { quote, later }] of pasts) {
        if (book.quote(asset) !== undefined) continue;
        const bars = later.map((bar) => ({ ...bar, arrivedAt: now }));
        aligner.resume(asset, bars, closed - quote.end < STALE_BARS * this.plan.bar);
      }
      const hasRestarted = book.takePasts(pasts);
      this.awaited.clear();
      histories.clear();
      const report = hasRestarted && this.waitsForFit ? await book.learner!.fitAtOnce() : null;
      if (report !== null) outcome.refits.push(report);
      this.waitsForFit &&= !hasRestarted;
    }
    if (this.hasNews) this.announceChange(outcome);
  }

  announceDeletion(outcome: Outcome): void {
    this.seq++;
    const event = eventOf(this.plan, this.moment, noFigures(this.book, "deleted", null));
    const alerts = portfolioAlerts(
      this.alerts,
      new PeakMoves(this.plan.bar, this.peaks),
      this.plan,
      event,
      [],
      this.lastAsOf,
    );
    outcome.publications.push(...alerts.map((alert) => ({ event: alert })), { event });
    this.reply(this.requests.splice(0), event, outcome);
  }

  save(changes: StateRecord[]): void {
    changes.push(...this.erasures.splice(0));
    const head: z.infer<typeof headSchema> = {
      seq: this.seq,
      clock: this.plan.clock.label,
      missing: this.missing,
      aligner: this.aligner.save(changes),
      ...this.book.save(changes),
      latches: this.alerts.states,
      peaks: this.peaks,
      lastAsOf: this.lastAsOf,
      awaited: [...this.awaited],
      hasNews: this.hasNews,
      trades: this.trades.save(changes),
    };
    changes.push(encodeRecord(recordKey("head", this.plan.id), head));
  }

  /** Histories that had come were not stored, so all of `awaited` must be asked again. */
  load({ state, now }: PartitionOrigin, journal: readonly number[]): void {
    const head = decodeRecord(state, recordKey("head", this.plan.id), headSchema);
    this.seq = head.seq;
    this.missing = head.missing;
    this.alerts = new AlertStates(head.latches);
    this.peaks = head.peaks ?? noPeaks();
    this.lastAsOf = head.lastAsOf ?? null;
    this.awaited = new Set(head.awaited ?? this.plan.members);
    this.hasNews = head.hasNews ?? false;
    this.aligner.load(head.aligner, state, journal, now);
    this.book.load(head, state);
    if (head.trades !== undefined) this.trades.load(head.trades, state);
    // The members' bars have changed length, so the portfolio starts afresh as they do.
    if (head.clock !== this.plan.clock.label) this.restart(this.plan);
  }

  erase(changes: StateRecord[]): void {
    changes.push(...this.erasures.splice(0), { key: recordKey("head", this.plan.id), value: null });
    this.aligner.erase(changes);
    this.book.erase(changes);
    this.trades.erase(changes);
  }

  private restart(plan: PortfolioPlan): void {
    this.aligner.erase(this.erasures);
    this.aligner = new Aligner(plan.id, plan.members);
    this.book.restart(plan);
    this.awaited = new Set(plan.members);
    this.histories.clear();
    this.missing = [];
  }

  private announceChange(outcome: Outcome): void {
    this.hasNews = false;
    const event = this.publish(figuresOf(this.book, this.aligner.closed), null, outcome);
    this.reply(this.requests.splice(0), event, outcome);
  }

  private publish({ figures, holdings }: Assessed, gain: number | null, outcome: Outcome): PortfolioEvent {
    this.seq++;
    const event = eventOf(this.plan, { ...this.moment, gain }, figures);
    const alerts = portfolioAlerts(
      this.alerts,
      new PeakMoves(this.plan.bar, this.peaks),
      this.plan,
      event,
      holdings,
      this.lastAsOf,
    );
    this.lastAsOf = event.asOf ?? this.lastAsOf;
    outcome.publications.push({ event }, ...alerts.map((alert) => ({ event: alert })));
    return event;
  }

  private reply(requests: readonly string[], body: PortfolioEvent, outcome: Outcome): void {
    for (const request of requests) outcome.replies.push({ request, portfolio: this.plan.id, body });
  }

  /** Call before the book learns the bar, while its prices are those at the bar's start. */
  private gainOf({ gains }: AlignedBar): number | null {
    const { exposures } = this.book;
    const gain = this.plan.members.reduce((sum, asset, member) => {
      const exposure = exposures.get(asset) ?? 0;
      return exposure === 0 ? sum : sum + exposure * gains[member]!;
    }, 0);
    return Number.isNaN(gain) ? null : gain;
  }
}

/** Whether the bars of the new plan mean something else, so that nothing known carries over. */
export function isRestart(before: PortfolioPlan, after: PortfolioPlan): boolean {
  return (
    before.clock.label !== after.clock.label || (before.members.length === 0 && after.members.length > 0)
  );
}
