import { z } from "zod";
import { InputError } from "../../../input-error.js";
import { expectedMoves, type KnownMember } from "../../../portfolio/members/shocks.js";
import { listOf } from "../../../portfolio/sample.js";
import type { Book } from "../book/book.js";
import { eventOf } from "../book/event.js";
import { figuresOf } from "../book/figures.js";
import { cutHistories, type Histories } from "../book/pasts.js";
import { worstMove } from "../book/valuation.js";
import { HOLDING_KINDS, type PortfolioDefinition } from "../definition.js";
import { portfolioEventSchema } from "../events.js";
import type { PortfolioPlan } from "../plan.js";
import { isRestart, type Portfolio } from "../portfolio.js";
import { patched, type WhatIf } from "./patch.js";
import { Refusal } from "./refusal.js";

/** Each member's expected move costs a pass over the history for each of them. */
const MAX_CONDITIONING_SHOCKS = 50;

export const whatIfAnswerSchema = z.object({
  before: portfolioEventSchema,
  after: portfolioEventSchema,
  gain: z.number().optional().describe("What the changed portfolio would gain from the shocks, in its unit"),
});

export type WhatIfAnswer = z.infer<typeof whatIfAnswerSchema>;

/** A question put to one portfolio as it stands. It works on copies, by the steps that a `PATCH` takes. */
export class WhatIfCase {
  readonly plan: PortfolioPlan;
  private readonly shocks: ReadonlyMap<string, number> | null;
  /** The changed portfolio, with the shocked assets among its members. */
  private readonly shockedPlan: PortfolioPlan;

  constructor(
    private readonly portfolio: Portfolio,
    { shocks, ...patch }: WhatIf,
    planOf: (definition: PortfolioDefinition) => PortfolioPlan,
  ) {
    const definition = patched(portfolio.plan.definition, patch);
    const plan = planOf(definition);
    this.plan = plan;
    this.shocks = shocks === undefined ? null : new Map(Object.entries(shocks));
    const unheld = Object.keys(shocks ?? {}).filter((asset) => !plan.holdings.has(asset));
    const kind = HOLDING_KINDS.find((each) => definition[each] !== undefined)!;
    const amounts = Object.fromEntries([...plan.holdings, ...unheld.map((asset) => [asset, 0])]);
    this.shockedPlan = { ...planOf({ ...definition, [kind]: amounts }), choice: null };
    for (const [asset, shock] of this.shocks ?? []) {
      if (shock >= worstMove(this.shockedPlan.changesOf(asset))) continue;
      throw new InputError("shocks: a shock is a simple return of at least -1: write -0.1 for a fall of 10%");
    }
  }

  /** The assets whose history the portfolio does not have. */
  get lacking(): string[] {
    const { plan, awaited } = this.portfolio;
    const isAfresh = isRestart(plan, this.plan) || isRestart(plan, this.shockedPlan);
    const known = new Set(isAfresh ? [] : plan.members);
    return this.shockedPlan.members.filter((asset) => !known.has(asset) || awaited.has(asset));
  }

  answer(histories: Histories): WhatIfAnswer {
    const { book, moment } = this.portfolio;
    const before = eventOf(book.plan, moment, figuresOf(book, moment.closed).figures);
    const { fork, closed } = this.forkFor(this.plan, histories);
    const missing = moment.missing.filter((asset) => this.plan.members.includes(asset));
    const after = eventOf(this.plan, { ...moment, closed, missing }, figuresOf(fork, closed).figures);
    if (this.shocks === null) return { before, after };
    return { before, after, gain: gainOf(this.forkFor(this.shockedPlan, histories).fork, this.shocks) };
  }

  private forkFor(plan: PortfolioPlan, histories: Histories): { fork: Book; closed: number } {
    const { book, aligner } = this.portfolio;
    const fork = book.fork();
    const isAfresh = isRestart(book.plan, plan);
    if (isAfresh) fork.restart(plan);
    else fork.replan(plan);
    const { closed, pasts } = isAfresh
      ? cutHistories(fork, histories, -Infinity, () => Infinity)
      : cutHistories(fork, histories, aligner.closed, (asset) => aligner.waitingFrom(asset));
    fork.takePasts(pasts);
    return { fork, closed };
  }
}

function gainOf(book: Book, shocks: ReadonlyMap<string, number>): number {
  const held = [...book.exposures].filter(([, exposure]) => exposure !== 0);
  const unpriced = held.filter(([, exposure]) => Number.isNaN(exposure)).map(([asset]) => asset);
  if (unpriced.length > 0) throw new Refusal("conflict", `there is no price yet for ${listOf(unpriced)}`);
  const unshocked = held.map(([asset]) => asset).filter((asset) => !shocks.has(asset));
  const expected =
    unshocked.length === 0 || shocks.size === 0 ? () => 0 : expectation(book, shocks, unshocked);
  return held.reduce(
    (gain, [asset, exposure]) => gain + exposure * (shocks.get(asset) ?? expected(asset)),
    0,
  );
}

function expectation(
  book: Book,
  shocks: ReadonlyMap<string, number>,
  unshocked: readonly string[],
): (asset: string) => number {
  if (shocks.size > MAX_CONDITIONING_SHOCKS)
    throw new InputError(`shock at most ${MAX_CONDITIONING_SHOCKS} assets, or every one that is held`);
  const known = (asset: string): KnownMember | null => {
    const [quantiles, track] = [book.quote(asset)?.forecast?.quantiles, book.history.track(asset)];
    return quantiles && track ? { quantiles, track } : null;
  };
  // A holding without a history takes its own shock, and says nothing of the others.
  const telling = [...shocks].filter(([asset]) => known(asset) !== null || !book.plan.holdings.get(asset));
  const unknown = [...telling.map(([asset]) => asset), ...unshocked].filter((asset) => known(asset) === null);
  if (unknown.length > 0) {
    throw new Refusal("conflict", `too little history to tell how ${listOf(unknown)} moves with the others`);
  }
  if (telling.length === 0) return () => 0;
  const expected = expectedMoves(telling.map(([asset, move]) => ({ ...known(asset)!, move })));
  return (asset) => Math.max(worstMove(book.plan.changesOf(asset)), expected(known(asset)!));
}
