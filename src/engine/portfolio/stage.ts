import { z } from "zod";
import { InputError } from "../../input-error.js";
import type { Batch, Outcome, PartitionOrigin, StateRecord } from "../partition.js";
import { type SettingsLookup, settingsLookup } from "../settings/asset-settings.js";
import type { EngineSettings } from "../settings/engine-settings.js";
import { decodeRecord, encodeRecord } from "../state/codec.js";
import type { CommandOf, StageCommand } from "./commands.js";
import { choiceOf, type PortfolioDefinition, portfolioDefinitionSchema } from "./definition.js";
import { type PortfolioPlan, planOf, uncheckedPlanOf } from "./plan.js";
import { Portfolio } from "./portfolio.js";
import { recordKey, storedIds, storedJournals } from "./records.js";
import { OpenQuestions } from "./requests/open-questions.js";
import { patched } from "./requests/patch.js";
import { Refusal } from "./requests/refusal.js";
import { traded } from "./requests/trades.js";
import type { PortfolioTaskRunner } from "./tasks.js";

/** Giving up on a member can release a long backlog, which must not become one huge commit. */
const MAX_TIMED_OUT_BARS = 500;

const definitionRecordSchema = z.object({
  definition: portfolioDefinitionSchema,
  /** The config's entry when this was written. A PUT stands until that entry changes. */
  configured: z.string().nullable(),
  /** The members that were asked for their bars. Those of the config need no asking. */
  watched: z.array(z.string()),
  /** Set from format 2 on. Format 1 wrote the papers' model into every definition, named or not. */
  isAsGiven: z.boolean().optional(),
});

type Request = Exclude<StageCommand, { op: "member-bar" | "warm-up-portfolio" }>;

interface Entry {
  readonly portfolio: Portfolio;
  readonly configured: string | null;
  readonly watched: readonly string[];
}

export interface StageOptions {
  /** All those of the config, whoever owns them. */
  readonly portfolios: ReadonlyMap<string, PortfolioDefinition>;
  readonly settings: EngineSettings;
  readonly runner: PortfolioTaskRunner;
  readonly origin: PartitionOrigin;
}

/** The second stage: the portfolios that one partition owns. */
export class PortfolioStage {
  private readonly entries: Map<string, Entry> = new Map();
  private readonly lastSeqOfDeleted: Map<string, number> = new Map();
  private readonly changed: Set<Portfolio> = new Set();
  /** The latest word on each key that is not part of a living portfolio's own state. */
  private readonly records: Map<string, StateRecord> = new Map();
  private readonly configured: ReadonlyMap<string, PortfolioDefinition>;
  private readonly settings: EngineSettings;
  private readonly settingsOf: SettingsLookup;
  private readonly runner: PortfolioTaskRunner;
  /** Portfolios whose entry in the config has come, changed or gone since they were stored. */
  private unreconciled: string[];
  /** Restored portfolios that have yet to ask again for the histories that they await. */
  private readonly unasked: Portfolio[] = [];
  private readonly questions: OpenQuestions = new OpenQuestions((id, definition) =>
    this.planOf(id, definition),
  );
  private readonly owns: (id: string) => boolean;

  constructor({ portfolios, settings, runner, origin }: StageOptions) {
    this.configured = portfolios;
    this.settings = settings;
    this.settingsOf = settingsLookup(settings);
    this.runner = runner;
    this.owns = origin.owns ?? (() => true);
    for (const [id, definition] of portfolios) this.planOf(id, definition);
    this.restore(origin);
    const ids = new Set([...portfolios.keys(), ...this.entries.keys()]);
    this.unreconciled = [...ids].filter(
      (id) => this.owns(id) && this.configEntryOf(id) !== (this.entries.get(id)?.configured ?? null),
    );
  }

  async process(commands: readonly StageCommand[], batch: Batch, outcome: Outcome): Promise<void> {
    const now = batch.now ?? 0;
    for (const portfolio of this.unasked.splice(0)) portfolio.askForHistories(portfolio.awaited, outcome);
    for (const id of this.unreconciled.splice(0)) {
      const definition = this.configured.get(id);
      if (definition === undefined) this.delete(id, outcome);
      else await this.define(this.planOf(id, definition), [], outcome).settle(now, outcome);
      await this.drain(id, now, outcome);
    }
    for (const command of commands) {
      const portfolio = this.entries.get(command.portfolio)?.portfolio;
      if (command.op === "member-bar") {
        portfolio?.addBar(command, now);
        if (portfolio) this.changed.add(portfolio);
      } else if (command.op === "warm-up-portfolio") {
        portfolio?.warmUp(outcome);
        if (portfolio) this.changed.add(portfolio);
      } else
        await this.apply(command, batch, outcome).catch((error) => refuse(command, error, batch, outcome));
      if (this.entries.get(command.portfolio)?.portfolio.isReady)
        await this.drain(command.portfolio, now, outcome);
    }
    if (batch.last) await this.stopWaiting(() => true, Infinity, now, outcome);
    else if (batch.caughtUp && batch.now !== undefined) {
      await this.stopWaiting((portfolio) => portfolio.deadline <= now, MAX_TIMED_OUT_BARS, now, outcome);
    }
  }

  takeChanges(): StateRecord[] {
    const changes = [...this.records.values()];
    for (const portfolio of this.changed) portfolio.save(changes);
    this.records.clear();
    this.changed.clear();
    return [...new Map(changes.map((record) => [record.key, record])).values()];
  }

  nextDeadline(): number {
    let deadline = this.unreconciled.length + this.unasked.length > 0 ? 0 : Infinity;
    for (const { portfolio } of this.entries.values()) deadline = Math.min(deadline, portfolio.deadline);
    return deadline;
  }

  /** Throws an `InputError`, having changed nothing, if the command cannot be followed. */
  private async apply(command: Request, batch: Batch, outcome: Outcome): Promise<void> {
    const id = command.portfolio;
    const now = batch.now ?? 0;
    switch (command.op) {
      case "delete-portfolio":
        if (this.configured.has(id))
          throw new Refusal(
            "conflict",
            `portfolio ${JSON.stringify(id)} is set in the config: remove it there`,
          );
        return this.delete(id, outcome);
      case "get-definition":
        outcome.replies.push({
          request: command.request,
          portfolio: id,
          body: this.entryOf(id).portfolio.plan.definition,
        });
        return;
      case "what-if":
        return this.questions.ask(this.entryOf(id).portfolio, command, outcome);
      case "member-history": {
        if (command.request !== undefined)
          return this.questions.addHistory(() => this.entryOf(id).portfolio, command, outcome);
        const portfolio = this.entries.get(id)?.portfolio;
        if (portfolio) this.changed.add(portfolio);
        return portfolio?.addHistory(command, now, outcome);
      }
      default: {
        // Another producer's partitioner may have put a trade on any partition.
        if (command.op === "trade" && !this.owns(id)) return void outcome.forwarded.push(command);
        const portfolio = this.change(command, outcome);
        if (command.request !== undefined) portfolio.answer(command.request, outcome);
        return portfolio.settle(now, outcome);
      }
    }
  }

  private change(
    command: CommandOf<"put-portfolio" | "patch-portfolio" | "trade">,
    outcome: Outcome,
  ): Portfolio {
    const id = command.portfolio;
    const redefine = (definition: PortfolioDefinition): Portfolio => {
      const plan = this.planOf(id, definition);
      return this.define(plan, plan.members, outcome);
    };
    if (command.op === "put-portfolio") return redefine(command.definition);
    const { portfolio } = this.entryOf(id);
    const { definition } = portfolio.plan;
    if (command.op === "patch-portfolio") return redefine(patched(definition, command.patch));
    if (definition.quantities === undefined)
      throw new Refusal("conflict", `portfolio ${JSON.stringify(id)} has no quantities for trades to add to`);
    const trades = portfolio.trades.unseen(command.trades);
    if (trades.length > 0) redefine(traded(definition, trades)).trades.add(trades);
    return portfolio;
  }

  private define(plan: PortfolioPlan, watched: readonly string[], outcome: Outcome): Portfolio {
    const { id, definition } = plan;
    const before = this.entries.get(id);
    const portfolio =
      before?.portfolio ?? new Portfolio(plan, this.runner, this.lastSeqOfDeleted.get(id) ?? 0);
    const lacking = before ? portfolio.replan(plan) : plan.members;
    if (this.lastSeqOfDeleted.delete(id)) this.write({ key: recordKey("deleted", id), value: null });
    const configured = this.configEntryOf(id);
    this.entries.set(id, { portfolio, configured, watched });
    this.write(
      encodeRecord(recordKey("definition", id), { definition, configured, watched, isAsGiven: true }),
    );
    // In this order no bar can fall between a member's history and the bars that it forwards.
    rewatch(id, before?.watched ?? [], watched, outcome);
    portfolio.askForHistories(lacking, outcome);
    portfolio.noteChange();
    this.changed.add(portfolio);
    return portfolio;
  }

  private delete(id: string, outcome: Outcome): void {
    const { portfolio, watched } = this.entryOf(id);
    portfolio.announceDeletion(outcome);
    rewatch(id, watched, [], outcome);
    const changes = [
      encodeRecord(recordKey("deleted", id), portfolio.seq),
      { key: recordKey("definition", id), value: null },
    ];
    portfolio.erase(changes);
    for (const record of changes) this.write(record);
    this.lastSeqOfDeleted.set(id, portfolio.seq);
    this.entries.delete(id);
    this.changed.delete(portfolio);
  }

  private async drain(id: string, now: number, outcome: Outcome): Promise<void> {
    const portfolio = this.entries.get(id)?.portfolio;
    while (portfolio?.isReady) await portfolio.advance(now, outcome);
  }

  private async stopWaiting(
    isOverdue: (portfolio: Portfolio) => boolean,
    limit: number,
    now: number,
    outcome: Outcome,
  ): Promise<void> {
    for (const { portfolio } of this.entries.values()) {
      for (let count = 0; count < limit && !portfolio.aligner.isEmpty && isOverdue(portfolio); count++) {
        await portfolio.advance(now, outcome);
        this.changed.add(portfolio);
      }
    }
  }

  private restore(origin: PartitionOrigin): void {
    const { state } = origin;
    const journals = storedJournals(state);
    for (const id of storedIds(state, "deleted")) {
      this.lastSeqOfDeleted.set(id, decodeRecord(state, recordKey("deleted", id), z.int()));
    }
    for (const id of storedIds(state, "definition").sort()) {
      const { definition, configured, watched, isAsGiven } = decodeRecord(
        state,
        recordKey("definition", id),
        definitionRecordSchema,
      );
      const plan = uncheckedPlanOf(id, definition, this.settings, this.settingsOf);
      const portfolio = new Portfolio(plan, this.runner, 0);
      portfolio.load(origin, journals.get(id) ?? []);
      if (portfolio.awaited.size > 0) this.unasked.push(portfolio);
      const isUnchanged = !isAsGiven && configured === this.formatOneEntryOf(id);
      this.entries.set(id, {
        portfolio,
        configured: isUnchanged ? this.configEntryOf(id) : configured,
        watched,
      });
    }
  }

  private planOf(id: string, definition: PortfolioDefinition): PortfolioPlan {
    return planOf(id, definition, this.settings, this.settingsOf);
  }

  private configEntryOf(id: string): string | null {
    return this.configured.has(id) ? JSON.stringify(this.configured.get(id)) : null;
  }

  private formatOneEntryOf(id: string): string | null {
    const entry = this.configured.get(id);
    if (entry === undefined) return null;
    const choice = choiceOf({ ...entry, covariance: entry.covariance ?? "dcc" });
    return JSON.stringify(portfolioDefinitionSchema.safeParse({ ...entry, ...choice }).data ?? entry);
  }

  private entryOf(id: string): Entry {
    const entry = this.entries.get(id);
    if (entry === undefined)
      throw new Refusal("missing", `there is no portfolio named ${JSON.stringify(id)}`);
    return entry;
  }

  private write(record: StateRecord): void {
    this.records.set(record.key, record);
  }
}

/** A question that is refused has changed nothing, so only its caller hears of it. */
function refuse(command: Request, error: unknown, batch: Batch, outcome: Outcome): void {
  if (!(error instanceof InputError)) throw error;
  const { op, portfolio } = command;
  const detail = error.message;
  if ("request" in command && command.request !== undefined) {
    const refusal = error instanceof Refusal ? error.kind : "invalid";
    outcome.replies.push({ request: command.request, portfolio, refusal, body: { error: detail } });
  }
  if (op === "what-if" || op === "get-definition" || op === "member-history") return;
  const index = batch.inputs.indexOf(command);
  const message = JSON.stringify({ op, portfolio, trades: op === "trade" ? command.trades : undefined });
  outcome.rejections.push({
    index: index < 0 ? null : index,
    reason: "bad-command",
    detail,
    message,
    asset: null,
  });
}

function rewatch(
  portfolio: string,
  before: readonly string[],
  after: readonly string[],
  outcome: Outcome,
): void {
  const [earlier, later] = [new Set(before), new Set(after)];
  for (const asset of new Set([...before, ...after])) {
    const on = later.has(asset);
    if (on !== earlier.has(asset)) outcome.forwarded.push({ op: "watch", asset, portfolio, on });
  }
}
