import { type FittedModel, type ParameterSet, parameterSetSchema } from "../events/parameter-set.js";
import { type Figures, figuresOf } from "../forecaster/figures.js";
import { Forecaster } from "../forecaster/forecaster.js";
import { barsInPause } from "../forecaster/gap-floor.js";
import { type History, historyOf } from "../forecaster/history.js";
import { keepWarming } from "../forecaster/warming.js";
import type { RefitReport } from "../partition.js";
import { RefitSchedule, type RefitState } from "../refit/schedule.js";
import type { RefitRequest, RefitResult } from "../refit/task.js";
import type { AssetSettings } from "../settings/asset-settings.js";
import { MAX_REFIT_LAG } from "../settings/engine-settings.js";
import { chunkKey } from "../state/keys.js";
import { Window } from "../state/window.js";
import type { TaskRunner } from "../tasks.js";

/** A 99% VaR is withheld when it is above both this log return and this many of the window's largest move. */
const PLAUSIBLE_VAR = 1;
const ABSURD_MOVES = 10;
/** A level has no natural size, so its recent moves stand in for `PLAUSIBLE_VAR`. */
const RECENT_MOVES = 20;

export function createWindow(name: string, settings: AssetSettings): Window {
  const rows = settings.refit.window + MAX_REFIT_LAG;
  const withoutRange = 1 + settings.covariates.length;
  return new Window(withoutRange + 1, rows, (index) => chunkKey(name, index), withoutRange);
}

export function refitRequest(
  settings: AssetSettings,
  history: History,
  incumbent: ParameterSet | null,
): RefitRequest {
  const model = settings.selectsModel ? "auto" : settings.model;
  return { model, bar: settings.barLabel, seasonal: settings.seasonality, history, incumbent };
}

/** What is known of one asset's observations: the window, the parameters in force and the filter's state. */
export class AssetModel {
  parameters: ParameterSet | null = null;
  /** The latest version given out. It outlives `parameters` when an asset starts afresh. */
  version: number = 0;
  forecaster: Forecaster | null = null;
  readonly refits: RefitSchedule<RefitResult>;

  constructor(
    private readonly name: string,
    private readonly settings: AssetSettings,
    runner: TaskRunner,
    readonly window: Window = createWindow(name, settings),
    refitState?: RefitState,
  ) {
    this.refits = new RefitSchedule(
      name,
      settings.refit,
      window,
      (rows) => {
        const prepare = (): RefitRequest => {
          const { from, to } = rows();
          return refitRequest(settings, historyOf(window, from, to), this.parameters);
        };
        return runner.run("refit", prepare);
      },
      refitState,
    );
  }

  /** `row` is from `rowOf`. */
  observe(row: readonly number[], minuteOfWeek: number): void {
    this.window.append(row, minuteOfWeek);
    this.forecaster?.learn(row[0]!, minuteOfWeek, row.length > 2 ? row.slice(1, -1) : undefined, row.at(-1));
    if (this.parameters === null) {
      const previous = this.forecaster;
      this.forecaster = keepWarming(previous, this.settings.model, this.window);
      this.forecaster?.keepGapOf(previous);
    }
    this.refits.askIfScheduled();
  }

  /** `move` is the change across a pause that lasted `pause` milliseconds. */
  observeGap(move: number, pause: number): void {
    this.forecaster?.learnGap(move, barsInPause(pause, this.settings.bar));
  }

  /** Takes up the fit that is due, if it is back. */
  settleRefit(asOf: string | null): RefitReport | null {
    const taken = this.refits.take();
    if (taken === null) return null;
    const { name } = this;
    const { delayBars } = taken;
    this.refits.state.failures++;
    if ("error" in taken) return { name, outcome: "failed", reason: taken.error, delayBars };
    if ("refused" in taken.result)
      return { name, outcome: "rejected", reason: taken.result.refused, delayBars };
    const { fitted, state } = taken.result;
    if (!state.every(Number.isFinite))
      return { name, outcome: "rejected", reason: "the filter breaks down on the sample", delayBars };
    const since = historyOf(this.window, Math.max(taken.to, this.window.first), this.window.total);
    const previous = this.forecaster;
    this.adopt(fitted, "fit", asOf).loadState(state).learnAll(since).keepGapOf(previous);
    return { name, outcome: "accepted", reason: null, delayBars };
  }

  /** Puts parameters from elsewhere in force. */
  load(fitted: FittedModel, asOf: string | null): void {
    const { first, total } = this.window;
    const previous = this.forecaster;
    this.adopt(fitted, "loaded", asOf)
      .learnAll(historyOf(this.window, first, total))
      .keepGapOf(previous);
    // A fit on less data than these parameters had would be a step back.
    const { window, first: fewest } = this.settings.refit;
    this.refits.postponeToSlot(Math.max(fewest, Math.min(fitted.observations, window) - (total - first)));
  }

  /**
   * Replaces a row's observation, or with null forgets a gap, and filters the window afresh. Any fit that
   * has seen the row, which came after the parameters of `version`, is done again.
   */
  amend(row: number | null, observation: number, version: number): void {
    const { window, refits, parameters } = this;
    if (row !== null) {
      if (row < window.first || row >= window.total) return;
      window.amend(row, 0, observation);
      // The bar's range, if the row has one, spans both prices.
      if (window.width > 1 + this.settings.covariates.length) window.amend(row, window.width - 1, 0);
      const isFitted = parameters?.source === "fit" && parameters.version > version;
      if (isFitted || (refits.state.pending?.to ?? 0) > row) refits.ask(0);
    }
    this.filterAfresh();
  }

  filterAfresh(): void {
    const { window, parameters } = this;
    this.forecaster = parameters
      ? Forecaster.calibrated(parameters).learnAll(historyOf(window, window.first, window.total))
      : keepWarming(null, this.settings.model, window);
  }

  /**
   * The forecast for the bar that ends at the given minute; null while there is none to trust. `reversal` is
   * a move that the bar may well hold, or 0.
   */
  forecast(minuteOfWeek: number, reversal: number = 0): Figures | null {
    this.forecaster?.setTimeOfWeek(minuteOfWeek);
    if (reversal !== 0) this.forecaster?.allowFor(reversal);
    const figures = this.forecaster && figuresOf(this.forecaster, this.settings.levels);
    // A state that has broken down never recovers by itself, so it goes back to its long-run mean.
    // One that is not finite cannot be stored, and is null after a restore.
    if (figures === null) this.forecaster = this.parameters && Forecaster.calibrated(this.parameters);
    return figures !== null && this.isAbsurd(this.forecaster!, figures) ? null : figures;
  }

  /** An unguarded tail index can fall so far after a crash that VaR, though finite, means nothing. */
  private isAbsurd(forecaster: Forecaster, { risk }: Figures): boolean {
    const { long, short } = risk.at(-1)!;
    const plausible = this.settings.changes === "absolute" ? this.plausibleChange() : PLAUSIBLE_VAR;
    if (this.settings.observesValues || Math.max(long.var, short.var) <= plausible) return false;
    const largest = this.largestMoveSince(this.window.first);
    if (largest === 0 && this.settings.changes === "absolute") return false;
    const width = Math.max(-forecaster.quantile(0.01), forecaster.quantile(0.99));
    return width > Math.max(plausible, ABSURD_MOVES * largest);
  }

  /** Parameters that were loaded cannot be judged by a window that has only begun. */
  private plausibleChange(): number {
    const { first, total } = this.window;
    if (total - first < this.settings.refit.first) return Number.POSITIVE_INFINITY;
    return ABSURD_MOVES * this.largestMoveSince(total - RECENT_MOVES);
  }

  private largestMoveSince(row: number): number {
    const moves = this.window.column(0, row, this.window.total);
    return moves.reduce((most, move) => Math.max(most, Math.abs(move)), 0);
  }

  /** Gives the new forecaster, at its long-run state. It shares the stored set's profile. */
  private adopt(fitted: FittedModel, source: ParameterSet["source"], asOf: string | null): Forecaster {
    this.parameters = parameterSetSchema.parse({
      ...fitted,
      ...(this.settings.changes === "absolute" && { unit: "level" }),
      bar: this.settings.barLabel,
      version: ++this.version,
      source,
      asOf,
    });
    this.forecaster = Forecaster.calibrated(this.parameters);
    this.refits.state.failures = 0;
    return this.forecaster;
  }
}
