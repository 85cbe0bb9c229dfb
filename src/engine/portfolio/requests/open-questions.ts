import type { Outcome } from "../../partition.js";
import { historyRows } from "../book/history.js";
import type { CommandOf } from "../commands.js";
import type { PortfolioDefinition } from "../definition.js";
import type { MemberHistory } from "../member-reports.js";
import type { PortfolioPlan } from "../plan.js";
import type { Portfolio } from "../portfolio.js";
import { WhatIfCase } from "./what-if.js";

const MAX_OPEN = 100;

interface OpenQuestion {
  readonly command: CommandOf<"what-if">;
  readonly histories: Map<string, MemberHistory | null>;
  readonly awaited: Set<string>;
}

/** What-ifs that wait for histories from other partitions. They are not stored: after a crash the caller asks again. */
export class OpenQuestions {
  private readonly open: Map<string, OpenQuestion> = new Map();

  constructor(private readonly planOf: (id: string, definition: PortfolioDefinition) => PortfolioPlan) {}

  ask(portfolio: Portfolio, command: CommandOf<"what-if">, outcome: Outcome): void {
    this.pursue(portfolio, { command, histories: new Map(), awaited: new Set() }, outcome);
  }

  addHistory(
    portfolio: () => Portfolio,
    { request, asset, history }: CommandOf<"member-history">,
    outcome: Outcome,
  ): void {
    const question = this.open.get(request!);
    if (question === undefined) return;
    question.histories.set(asset, history);
    question.awaited.delete(asset);
    if (question.awaited.size > 0) return;
    this.open.delete(request!);
    this.pursue(portfolio(), question, outcome);
  }

  /** The portfolio may have changed while histories were on their way, so what it lacks is worked out afresh. */
  private pursue(portfolio: Portfolio, { command, histories }: OpenQuestion, outcome: Outcome): void {
    const { request, portfolio: id } = command;
    const whatIf = new WhatIfCase(portfolio, command.question, (definition) => this.planOf(id, definition));
    const lacking = whatIf.lacking.filter((asset) => !histories.has(asset));
    if (lacking.length === 0) {
      outcome.replies.push({ request, portfolio: id, body: whatIf.answer(histories) });
      return;
    }
    const rows = historyRows(whatIf.plan);
    for (const asset of lacking)
      outcome.forwarded.push({ op: "send-history", asset, portfolio: id, rows, request });
    this.open.set(request, { command, histories, awaited: new Set(lacking) });
    if (this.open.size > MAX_OPEN) this.open.delete(this.open.keys().next().value!);
  }
}
