import { emptyOutcome } from "../../../src/engine/partition.js";
import { portfolioDefinitionSchema } from "../../../src/engine/portfolio/definition.js";
import { PortfolioStage } from "../../../src/engine/portfolio/stage.js";
import { inlineTaskRunner } from "../../../src/engine/tasks.js";
import { seededRandom } from "../../../src/numerics/random.js";
import { innovations, simulateDcc } from "../../portfolio/simulate.js";
import { eventsIn, MINUTE, START, settingsOf } from "../../support/engine.js";

const { sample } = simulateDcc(seededRandom("members"), innovations["student-t"](0.15), 4, 700);

export const RETURNS = { A: sample[0], B: sample[1], C: sample[2], M: sample[3] };
export const DCC = { covariance: "dcc" };
export const BOOK = { weights: { A: 0.7, B: -0.3 }, market: "M", ...DCC };
export const QUICK_FITS = { refit: { first: 100, every: 10_000, lag: 5, window: 300, wait: true } };
export const DELETE = { op: "delete-portfolio", portfolio: "book" };

export const endOf = (bar) => START + (bar + 1) * MINUTE;
export const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
export const varOf = (event) => event.risk.at(-1).var;

export const barOf = (asset, bar, change = Math.log1p(RETURNS[asset][bar])) => ({
  op: "member-bar",
  portfolio: "book",
  asset,
  end: endOf(bar),
  bar: MINUTE,
  price: 100,
  return: bar === 0 ? null : change,
});

/** Each of `assets` for each bar, in time order. */
export const barsOf = (assets, from, to) =>
  range(from, to).flatMap((bar) => [...assets].map((asset) => barOf(asset, bar)));

export const put = (definition) => ({
  op: "put-portfolio",
  portfolio: "book",
  definition: portfolioDefinitionSchema.parse(definition),
});

/** The second stage alone, with bars that carry no forecasts and so suit the papers' models only, over a store in memory that it commits to after every batch. */
export class StoredStage {
  store = new Map();
  outcomes = [];

  constructor(book = BOOK, settings = {}, runner = inlineTaskRunner) {
    this.runner = runner;
    this.restart(book, settings);
  }

  /** `book` is the config's portfolio, or null for none. */
  restart(book = this.book, settings = this.settings) {
    const parsed = settingsOf({ ...QUICK_FITS, ...settings, portfolios: book ? { book } : {} });
    this.stage = new PortfolioStage({
      portfolios: new Map(Object.entries(parsed.portfolios)),
      settings: parsed,
      runner: this.runner,
      origin: { state: new Map(this.store), now: 0 },
    });
    Object.assign(this, { book, settings });
  }

  /** Returns the batch's portfolio events. */
  async send(commands, batch = {}) {
    this.outcome = emptyOutcome();
    await this.stage.process(commands, { inputs: commands, ...batch }, this.outcome);
    // No member has a history from before its bars here.
    const { forwarded } = this.outcome;
    const answers = forwarded
      .filter(({ op }) => op === "send-history")
      .map((ask) => ({ ...ask, op: "member-history", history: null }));
    await this.stage.process(answers, { inputs: answers, ...batch }, this.outcome);
    this.changes = this.stage.takeChanges();
    for (const { key, value } of this.changes)
      value === null ? this.store.delete(key) : this.store.set(key, value);
    this.outcomes.push(this.outcome);
    return eventsIn([this.outcome], "portfolio");
  }

  events(type) {
    return eventsIn(this.outcomes, type);
  }

  get latest() {
    return this.events("portfolio").at(-1);
  }

  get refits() {
    return this.outcomes.flatMap(({ refits }) => refits);
  }
}

export async function liveStage(book = BOOK, assets = "ABM") {
  const stage = new StoredStage(book);
  await stage.send(barsOf(assets, 0, 130));
  return stage;
}
