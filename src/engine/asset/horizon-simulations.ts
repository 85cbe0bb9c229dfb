import type { ForecastEvent, HorizonRisk, HorizonsEvent } from "../events/events.js";
import { moneyRisk } from "../events/money.js";
import { type ForecastBasis, horizonRequest } from "../forecaster/horizon-request.js";
import type { HorizonRequest } from "../forecaster/horizons.js";
import type { TaskRunner } from "../tasks.js";
import type { Asset } from "./asset.js";

/** How often to look whether a simulation has come back. */
const POLL = 50;

export type PublishedBasis = ForecastBasis & { readonly forecast: ForecastEvent };

/** `basisOf` is called when a thread is free. A simulation that fails gives no horizons. */
export async function simulate(basisOf: () => ForecastBasis, runner: TaskRunner): Promise<HorizonRisk[]> {
  const prepare = (): HorizonRequest => {
    const basis = basisOf();
    return horizonRequest(basis, basis.settings.horizons, basis.settings.paths);
  };
  const simulated = await runner.run("horizons", prepare).catch(() => []);
  const { position, changes } = basisOf().settings;
  if (position === null) return simulated;
  return simulated.map((each) => ({ ...each, money: moneyRisk(position, each.risk, changes) }));
}

/** Simulates configured horizons beside the stream: one at a time for each asset, and only from its latest forecast. */
export class HorizonSimulations {
  private readonly wanted: Map<Asset, PublishedBasis> = new Map();
  private readonly running: Set<Asset> = new Set();
  private readonly finished: Map<Asset, HorizonsEvent> = new Map();
  private readonly latest: WeakMap<Asset, HorizonsEvent> = new WeakMap();
  private polledAt: number = 0;

  constructor(private readonly runner: TaskRunner) {}

  /** Asks for a forecast's horizons, and gives it the latest that there are meanwhile. */
  want(asset: Asset, basis: PublishedBasis): void {
    const latest = this.latest.get(asset);
    basis.forecast.horizons = latest?.horizons ?? [];
    if (latest !== undefined) basis.forecast.horizonsAsOf = latest.asOf;
    this.wanted.set(asset, basis);
  }

  /** Sends off what is wanted. Call it only when the input is caught up, since a backlog supersedes every bar. */
  start(): void {
    for (const asset of this.wanted.keys()) if (!this.running.has(asset)) void this.run(asset);
  }

  /** The simulations that have come back, and whose forecast is still its asset's latest. */
  take(now: number): HorizonsEvent[] {
    this.polledAt = now;
    const current = [...this.finished].filter(
      ([{ published }, { seq }]) => published.seq === seq && published.status === null,
    );
    this.finished.clear();
    return current.map(([, event]) => event);
  }

  nextDeadline(): number {
    return this.wanted.size + this.running.size + this.finished.size > 0 ? this.polledAt + POLL : Infinity;
  }

  private async run(asset: Asset): Promise<void> {
    let basis: PublishedBasis | undefined;
    this.running.add(asset);
    const horizons = await simulate(() => {
      basis ??= this.wanted.get(asset)!;
      return basis;
    }, this.runner);
    if (this.wanted.get(asset) === basis) this.wanted.delete(asset);
    this.running.delete(asset);
    const { seq, asOf } = basis!.forecast;
    const event: HorizonsEvent = { type: "horizons", asset: asset.name, seq, asOf, horizons };
    this.latest.set(asset, event);
    this.finished.set(asset, event);
  }
}
