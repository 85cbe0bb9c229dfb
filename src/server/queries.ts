import type { SettingsLookup } from "../engine/asset-settings.js";
import { commandFault } from "../engine/command-check.js";
import { type Command, isForPortfolio } from "../engine/commands.js";
import type { Computer } from "../engine/computer.js";
import type { ForecastEvent, ParametersEvent } from "../engine/events.js";
import type { ForecastBasis } from "../engine/horizon-request.js";
import { distributionBehind, type HorizonQuery, riskOverHorizon } from "../engine/queries.js";
import { InputError } from "../input-error.js";
import type { Density, HorizonAnswer } from "./bodies.js";
import { HttpError } from "./http-error.js";
import type { Track } from "./track.js";

const DENSITY_POINTS = 241;
/** The probability left out of the density at each end. */
const DENSITY_TAIL = 0.001;
const NORMAL_INTERQUARTILE_RANGE = 1.3489795003921634;

export interface QueryOptions {
  readonly settingsOf: SettingsLookup;
  readonly computer: Computer;
  /** How many simulations may be under way at once. */
  readonly simulations: number;
  /** Portfolios of the config, which only the config can remove. */
  readonly configuredPortfolios: ReadonlySet<string>;
}

/** Answers that need the model. They are worked out from the view, so any instance can give them. */
export class Queries {
  private simulating: number = 0;

  constructor(private readonly options: QueryOptions) {}

  density(track: Track): Density {
    const basis = this.basisOf(track);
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

  async horizon(track: Track, query: HorizonQuery): Promise<HorizonAnswer> {
    const { simulations, computer } = this.options;
    const basis = this.basisOf(track);
    if (this.simulating >= simulations) {
      throw new HttpError(429, `the limit of ${simulations} simulations at once is reached`);
    }
    this.simulating++;
    try {
      return { ...basis.forecast, ...(await riskOverHorizon(basis, query, computer)) };
    } finally {
      this.simulating--;
    }
  }

  /** Refuses now what the owner would refuse later, when with Kafka the client is no longer listening. */
  check(command: Command): void {
    if (command.op === "delete-portfolio" && this.options.configuredPortfolios.has(command.portfolio)) {
      throw new HttpError(409, `${JSON.stringify(command.portfolio)} is set in the config; remove it there`);
    }
    if (isForPortfolio(command) || command.op === "watch") return;
    const fault = commandFault(command, this.options.settingsOf(command.asset));
    if (fault !== null) throw new InputError(fault);
  }

  private basisOf(track: Track): ForecastBasis & { forecast: Pick<ForecastEvent, "asset" | "seq" | "asOf"> } {
    const { name, latest, snapshot, forecastParameters } = track;
    const settings = this.options.settingsOf(name);
    if (latest?.type === "forecast" && snapshot) {
      const { asset, seq, asOf, bar, paramsVersion } = JSON.parse(latest.json) as ForecastEvent;
      const forecast = { asset, seq, asOf };
      if (bar === settings.barLabel && paramsVersion === 0)
        return { forecast, snapshot, settings, parameters: null };
      if (bar === settings.barLabel && paramsVersion === forecastParameters?.seq) {
        return {
          forecast,
          snapshot,
          settings,
          parameters: JSON.parse(forecastParameters.json) as ParametersEvent,
        };
      }
    }
    throw new HttpError(409, `${JSON.stringify(name)} has no current forecast; ask again after its next bar`);
  }
}
