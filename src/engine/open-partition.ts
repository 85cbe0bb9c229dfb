import { firstValueFrom, type OperatorFunction, of, pipe, tap } from "rxjs";
import type { Workshop } from "./asset/asset-model.js";
import { AssetBook } from "./asset/partition-assets.js";
import { addHorizons } from "./operators/add-horizons.js";
import { closeBars } from "./operators/close-bars.js";
import { type ForecastOptions, forecastReturns } from "./operators/forecast-returns.js";
import { measureReturns } from "./operators/measure-returns.js";
import { raiseAlerts } from "./operators/raise-alerts.js";
import { runPortfolios } from "./operators/run-portfolios.js";
import type { Batch, OpenPartition, Outcome, Partition, PartitionOrigin, StateRecord } from "./partition.js";
import { PortfolioStage } from "./portfolio/stage.js";
import { type SettingsLookup, settingsLookup } from "./settings/asset-settings.js";
import type { EngineSettings } from "./settings/engine-settings.js";
import type { TaskRunner } from "./tasks.js";

/** Throws an `InputError` at once if the settings are at odds with each other. */
export function partitionOpener(
  settings: EngineSettings,
  runner: TaskRunner,
  options: ForecastOptions = {},
): OpenPartition {
  const settingsOf = settingsLookup(settings);
  return (origin) => new Engine({ settings, settingsOf, runner, options }, origin);
}

interface Blueprint {
  readonly settings: EngineSettings;
  readonly settingsOf: SettingsLookup;
  readonly runner: TaskRunner;
  readonly options: ForecastOptions;
}

class Engine implements Partition {
  private readonly closing: AbortController = new AbortController();
  private readonly book: AssetBook;
  private readonly portfolios: PortfolioStage;
  private readonly pipeline: OperatorFunction<Batch, Outcome>;
  private readonly isSole: boolean;

  constructor({ settings, settingsOf, runner, options }: Blueprint, origin: PartitionOrigin) {
    const { signal } = this.closing;
    const workshop: Workshop = { runner, signal };
    this.isSole = origin.owns === undefined;
    this.book = new AssetBook(settings, settingsOf, workshop);
    try {
      this.book.restore(origin.state, origin.now);
      this.portfolios = new PortfolioStage({
        portfolios: new Map(Object.entries(settings.portfolios)),
        settings,
        runner: { run: (name, prepare) => runner.run(name, prepare, signal) },
        origin,
      });
    } catch (error) {
      this.close();
      throw error;
    }
    this.pipeline = pipe(
      closeBars(this.book),
      measureReturns(),
      forecastReturns(options),
      addHorizons(workshop),
      raiseAlerts(),
      tap(({ batch }) => this.book.finishBatch(batch.now)),
      runPortfolios(this.portfolios, this.isSole),
    );
  }

  async process(batch: Batch): Promise<Outcome> {
    const outcome = await firstValueFrom(of(batch).pipe(this.pipeline));
    if (!this.isSole || outcome.forwarded.length === 0) return outcome;
    // What the portfolios ask of their members comes back round, as it would through the log.
    const answer = await this.process({ inputs: outcome.forwarded.splice(0), now: batch.now });
    outcome.publications.push(...answer.publications);
    outcome.refits.push(...answer.refits);
    outcome.rejections.push(...answer.rejections.map((rejection) => ({ ...rejection, index: null })));
    return outcome;
  }

  takeChanges(): StateRecord[] {
    return this.book.takeChanges().concat(this.portfolios.takeChanges());
  }

  nextDeadline(): number {
    return Math.min(this.book.nextDeadline(), this.portfolios.nextDeadline());
  }

  hasAsset(asset: string): boolean {
    return this.book.get(asset) !== undefined;
  }

  close(): void {
    this.closing.abort();
  }
}
