import { commandFault } from "../../engine/commands/check.js";
import type { Command } from "../../engine/commands/commands.js";
import type { ForecastEvent, ParametersEvent } from "../../engine/events/events.js";
import type { ForecastBasis } from "../../engine/forecaster/horizon-request.js";
import { planOf } from "../../engine/portfolio/plan.js";
import { distributionBehind, type HorizonQuery, riskOverHorizon } from "../../engine/queries.js";
import { type SettingsLookup, settingsLookup } from "../../engine/settings/asset-settings.js";
import type { EngineSettings } from "../../engine/settings/engine-settings.js";
import type { TaskRunner } from "../../engine/tasks.js";
import { InputError } from "../../input-error.js";
import type { Density, HorizonAnswer } from "../bodies.js";
import { HttpError } from "../http/http-error.js";
import type { EventHistory } from "./event-history.js";

const DENSITY_POINTS = 241;
/** The probability left out of the density at each end. */
const DENSITY_TAIL = 0.001;
const NORMAL_INTERQUARTILE_RANGE = 1.3489795003921634;

export interface QueryOptions {
  readonly runner: TaskRunner;
  /** How many simulations may be under way at once. */
  readonly simulations: number;
}

type Basis = ForecastBasis & { readonly forecast: Pick<ForecastEvent, "asset" | "seq" | "asOf" | "unit"> };

/**
 * Answers queries that need the model, such as densities and horizons. They use only the view, so any
 * instance can answer.
 */
export class Queries {
  private readonly simulating: Set<AbortSignal> = new Set();

  /** `settings` is replaced at a reload. */
  constructor(
    public settings: EngineSettings,
    private readonly options: QueryOptions,
  ) {}

  get settingsOf(): SettingsLookup {
    return settingsLookup(this.settings);
  }

  density(history: EventHistory): Density {
    const basis = this.basisOf(history);
    const distribution = distributionBehind(basis);
    const [first, last] = [distribution.quantile(DENSITY_TAIL), distribution.quantile(1 - DENSITY_TAIL)];
    const median = distribution.quantile(0.5);
    const deviation =
      (distribution.quantile(0.75) - distribution.quantile(0.25)) / NORMAL_INTERQUARTILE_RANGE;
    const points = Array.from({ length: DENSITY_POINTS }, (_, index) => {
      const x = first + ((last - first) * index) / (DENSITY_POINTS - 1);
      const normal = Math.exp(-0.5 * ((x - median) / deviation) ** 2) / (deviation * Math.sqrt(2 * Math.PI));
      return { x, density: Math.exp(distribution.logDensity(x)), normal };
    });
    return {
      ...basis.forecast,
      points: points.filter((point) => Number.isFinite(point.density + point.normal)),
    };
  }

  /** A request whose client has gone gives up its place at once. */
  async horizon(history: EventHistory, query: HorizonQuery, abandoned: AbortSignal): Promise<HorizonAnswer> {
    const { simulations, runner } = this.options;
    const basis = this.basisOf(history);
    if (this.simulating.size >= simulations) {
      throw new HttpError(429, `the limit of ${simulations} simulations at once is reached`);
    }
    abandoned.throwIfAborted();
    this.simulating.add(abandoned);
    abandoned.addEventListener("abort", () => this.simulating.delete(abandoned));
    try {
      return { ...basis.forecast, ...(await riskOverHorizon(basis, query, runner, abandoned)) };
    } finally {
      this.simulating.delete(abandoned);
    }
  }

  /**
   * Checks input before it is queued. With Kafka, the partition's owner would reject it only after the client
   * had been answered.
   */
  check(command: Command): void {
    const { settings } = this;
    if (command.op === "put-portfolio")
      planOf(command.portfolio, command.definition, settings, this.settingsOf);
    if (command.op === "delete-portfolio" && Object.hasOwn(settings.portfolios, command.portfolio)) {
      throw new HttpError(409, `${JSON.stringify(command.portfolio)} is set in the config; remove it there`);
    }
    const fault = "portfolio" in command ? null : commandFault(command, this.settingsOf(command.asset));
    if (fault !== null) throw new InputError(fault);
  }

  private basisOf({ name, latest, snapshot, forecastParameters }: EventHistory): Basis {
    if (latest?.type === "forecast" && snapshot) {
      const published = JSON.parse(latest.json) as ForecastEvent;
      const { asset, seq, asOf, unit, paramsVersion } = published;
      const isFitted = paramsVersion === forecastParameters?.seq;
      const parameters = isFitted ? (JSON.parse(forecastParameters.json) as ParametersEvent) : null;
      const basis = {
        forecast: { asset, seq, asOf, unit },
        snapshot,
        parameters,
        settings: this.settingsOf(name),
      };
      if ((isFitted || paramsVersion === 0) && reproduces(basis, published)) return basis;
    }
    throw new HttpError(409, `${JSON.stringify(name)} has no current forecast; ask again after its next bar`);
  }
}

/** False for a forecast from before a change of settings, whose state would now be misread. */
function reproduces(basis: ForecastBasis, { bar, risk, unit }: ForecastEvent): boolean {
  if ((unit === "level") !== (basis.settings.changes === "absolute")) return false;
  const { level, short } = risk.at(-1)!;
  try {
    const quantile = distributionBehind(basis).quantile(level);
    return bar === basis.settings.barLabel && Math.abs(quantile - short.var) <= 1e-4 * Math.abs(short.var);
  } catch {
    return false;
  }
}
