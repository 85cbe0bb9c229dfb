import { firstValueFrom, type OperatorFunction, of, pipe, tap } from "rxjs";
import type { AssetBudget } from "./asset/asset-budget.js";
import { HorizonSimulations } from "./asset/horizon-simulations.js";
import type { ForecastOptions } from "./asset/learn-bar.js";
import { PartitionAssets } from "./asset/partition-assets.js";
import { addHorizons } from "./operators/add-horizons.js";
import { closeBars } from "./operators/close-bars.js";
import { runPortfolios } from "./operators/run-portfolios.js";
import { sendHistories } from "./operators/send-histories.js";
import { stepAssets } from "./operators/step-assets.js";
import type { Batch, OpenPartition, Outcome, Partition, PartitionOrigin, StateRecord } from "./partition.js";
import { PortfolioStage } from "./portfolio/stage.js";
import { settingsLookup } from "./settings/asset-settings.js";
import type { EngineSettings } from "./settings/engine-settings.js";
import type { TaskRunner } from "./tasks.js";

export interface EngineOptions extends ForecastOptions {
  /** Shared by every partition that is opened. */
  readonly budget?: AssetBudget;
}

/** Throws an `InputError` at once if the settings are at odds with each other. */
export function partitionOpener(
  settings: EngineSettings,
  runner: TaskRunner,
  options: EngineOptions = {},
): OpenPartition {
  settingsLookup(settings);
  return (origin) => new Engine(settings, runner, options, origin);
}

class Engine implements Partition {
  private readonly closing: AbortController = new AbortController();
  private readonly assets: PartitionAssets;
  private readonly simulations: HorizonSimulations;
  private readonly portfolios: PortfolioStage;
  private readonly pipeline: OperatorFunction<Batch, Outcome>;
  private readonly isSole: boolean;
  private readonly restoring: Iterator<void>;

  constructor(settings: EngineSettings, shared: TaskRunner, options: EngineOptions, origin: PartitionOrigin) {
    // Closing the partition cancels its tasks.
    const runner: TaskRunner = { run: (name, prepare) => shared.run(name, prepare, this.closing.signal) };
    this.isSole = origin.owns === undefined;
    this.simulations = new HorizonSimulations(runner);
    this.assets = new PartitionAssets(settings, runner, options.budget);
    try {
      this.restoring = this.assets.restore(origin.state, origin.now);
      while (!origin.inSteps && this.restoreMore());
      const portfolios = new Map(Object.entries(settings.portfolios));
      this.portfolios = new PortfolioStage({ portfolios, settings, runner, origin });
    } catch (error) {
      this.close();
      throw error;
    }
    this.pipeline = pipe(
      closeBars(this.assets),
      stepAssets(this.assets, options),
      addHorizons(this.simulations, runner),
      tap(({ batch, items }) => this.assets.finishBatch(items, batch.now)),
      sendHistories(this.assets),
      runPortfolios(this.portfolios, this.isSole),
    );
  }

  async process(batch: Batch): Promise<Outcome> {
    const outcome = await this.run(batch);
    // A sole partition has no log to carry its portfolios' commands to their members, so it runs them here.
    while (this.isSole && outcome.forwarded.length > 0) {
      const next = await this.run({ inputs: outcome.forwarded.splice(0), now: batch.now });
      for (const publication of next.publications) outcome.publications.push(publication);
      outcome.refits.push(...next.refits);
      outcome.replies.push(...next.replies);
      outcome.rejections.push(...next.rejections.map((rejection) => ({ ...rejection, index: null })));
      outcome.forwarded.push(...next.forwarded);
    }
    return outcome;
  }

  takeChanges(): StateRecord[] {
    return this.assets.takeChanges().concat(this.portfolios.takeChanges());
  }

  nextDeadline(): number {
    return Math.min(
      this.assets.nextDeadline(),
      this.simulations.nextDeadline(),
      this.portfolios.nextDeadline(),
    );
  }

  hasAsset(asset: string): boolean {
    return this.assets.has(asset);
  }

  assetNames(): Iterable<string> {
    return Array.from(this.assets.all(), ({ name }) => name);
  }

  restoreMore(): boolean {
    return !this.restoring.next().done;
  }

  close(): void {
    this.closing.abort();
    this.assets.close();
  }

  private run(batch: Batch): Promise<Outcome> {
    return firstValueFrom(of(batch).pipe(this.pipeline));
  }
}
