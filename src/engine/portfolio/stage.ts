import { z } from "zod";
import { InputError } from "../../input-error.js";
import type { Batch, Outcome, PartitionOrigin, StateRecord } from "../partition.js";
import { type SettingsLookup, settingsLookup } from "../settings/asset-settings.js";
import type { EngineSettings } from "../settings/engine-settings.js";
import { decodeRecord, encodeRecord } from "../state/codec.js";
import type { StageCommand } from "./commands.js";
import { type PortfolioDefinition, portfolioDefinitionSchema } from "./definition.js";
import { type PortfolioPlan, planOf, uncheckedPlanOf } from "./plan.js";
import { Portfolio } from "./portfolio.js";
import { recordKey, storedIds, storedJournals } from "./records.js";
import type { PortfolioTaskRunner } from "./tasks.js";

/** Giving up on a member can release a long backlog, which must not become one huge commit. */
const MAX_TIMED_OUT_BARS = 500;

const definitionRecordSchema = z.object({
  definition: portfolioDefinitionSchema,
  /** The config's entry when this was written. A PUT stands until that entry changes. */
  configured: z.string().nullable(),
  /** The members that were asked for their bars. Those of the config need no asking. */
  watched: z.array(z.string()),
});

type DefinitionCommand = Extract<StageCommand, { op: "put-portfolio" | "delete-portfolio" }>;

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

  constructor({ portfolios, settings, runner, origin }: StageOptions) {
    this.configured = portfolios;
    this.settings = settings;
    this.settingsOf = settingsLookup(settings);
    this.runner = runner;
    for (const [id, definition] of portfolios) this.planOf(id, definition);
    this.restore(origin);
    const ids = new Set([...portfolios.keys(), ...this.entries.keys()]);
    this.unreconciled = [...ids].filter(
      (id) =>
        (origin.owns?.(id) ?? true) && this.configEntryOf(id) !== (this.entries.get(id)?.configured ?? null),
    );
  }

  async process(commands: readonly StageCommand[], batch: Batch, outcome: Outcome): Promise<void> {
    const now = batch.now ?? 0;
    for (const id of this.unreconciled.splice(0)) {
      const definition = this.configured.get(id);
      if (definition === undefined) this.delete(id, outcome);
      else this.define(this.planOf(id, definition), [], outcome);
      await this.drain(id, now, outcome);
    }
    for (const command of commands) {
      const portfolio = this.entries.get(command.portfolio)?.portfolio;
      if (command.op === "put-portfolio" || command.op === "delete-portfolio") {
        this.applyDefinition(command, batch, outcome);
        await this.drain(command.portfolio, now, outcome);
      } else if (portfolio !== undefined) {
        // Bars still on their way to a portfolio that has since changed or gone are of no use to anyone.
        if (command.op === "warm-up-portfolio") await portfolio.warmUp(command, outcome);
        else if (command.bar === portfolio.plan.bar) {
          portfolio.aligner.add({
            asset: command.asset,
            end: command.end,
            return: command.return,
            arrivedAt: now,
          });
        }
        this.changed.add(portfolio);
        if (portfolio.aligner.isReady) await this.drain(command.portfolio, now, outcome);
      }
    }
    if (batch.last) await this.stopWaiting(() => true, Infinity, now, outcome);
    else if (batch.caughtUp && batch.now !== undefined) {
      await this.stopWaiting((portfolio) => deadlineOf(portfolio) <= now, MAX_TIMED_OUT_BARS, now, outcome);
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
    let deadline = this.unreconciled.length > 0 ? 0 : Infinity;
    for (const { portfolio } of this.entries.values()) deadline = Math.min(deadline, deadlineOf(portfolio));
    return deadline;
  }

  private applyDefinition(command: DefinitionCommand, batch: Batch, outcome: Outcome): void {
    const id = command.portfolio;
    try {
      if (command.op === "put-portfolio") {
        const plan = this.planOf(id, command.definition);
        this.define(plan, plan.members, outcome);
      } else if (this.configured.has(id)) {
        throw new InputError(`portfolio ${JSON.stringify(id)} is set in the config: remove it there`);
      } else this.delete(id, outcome);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const index = batch.inputs.indexOf(command);
      const message = JSON.stringify({ op: command.op, portfolio: id });
      outcome.rejections.push({
        index: index < 0 ? null : index,
        reason: "bad-command",
        detail: error.message,
        message,
        asset: null,
      });
    }
  }

  private define(plan: PortfolioPlan, watched: readonly string[], outcome: Outcome): void {
    const { id, definition } = plan;
    const before = this.entries.get(id);
    before?.portfolio.replan(plan);
    const portfolio =
      before?.portfolio ?? new Portfolio(plan, this.runner, this.lastSeqOfDeleted.get(id) ?? 0);
    if (this.lastSeqOfDeleted.delete(id)) this.write({ key: recordKey("deleted", id), value: null });
    const configured = this.configEntryOf(id);
    this.entries.set(id, { portfolio, configured, watched });
    this.write(encodeRecord(recordKey("definition", id), { definition, configured, watched }));
    rewatch(id, before?.watched ?? [], watched, outcome);
    portfolio.announce(outcome);
    this.changed.add(portfolio);
  }

  private delete(id: string, outcome: Outcome): void {
    const entry = this.entries.get(id);
    if (entry === undefined) throw new InputError(`there is no portfolio ${JSON.stringify(id)}`);
    const { portfolio, watched } = entry;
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
    while (portfolio?.aligner.isReady) await portfolio.advance(now, outcome);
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
      const { definition, configured, watched } = decodeRecord(
        state,
        recordKey("definition", id),
        definitionRecordSchema,
      );
      const plan = uncheckedPlanOf(id, definition, this.settings, this.settingsOf);
      const portfolio = new Portfolio(plan, this.runner, 0);
      portfolio.load(origin, journals.get(id) ?? []);
      this.entries.set(id, { portfolio, configured, watched });
    }
  }

  private planOf(id: string, definition: PortfolioDefinition): PortfolioPlan {
    return planOf(id, definition, this.settings, this.settingsOf);
  }

  private configEntryOf(id: string): string | null {
    return this.configured.has(id) ? JSON.stringify(this.configured.get(id)) : null;
  }

  private write(record: StateRecord): void {
    this.records.set(record.key, record);
  }
}

function deadlineOf(portfolio: Portfolio): number {
  return portfolio.aligner.deadline(portfolio.plan.patience);
}

function rewatch(
  portfolio: string,
  before: readonly string[],
  after: readonly string[],
  outcome: Outcome,
): void {
  for (const asset of new Set([...before, ...after])) {
    const on = after.includes(asset);
    if (on !== before.includes(asset)) outcome.forwarded.push({ op: "watch", asset, portfolio, on });
  }
}
