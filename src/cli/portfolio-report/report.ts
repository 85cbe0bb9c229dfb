import { PortfolioRecord } from "../../backtest/portfolio.js";
import type { PortfolioEvent } from "../../engine/portfolio/events.js";
import type { PortfolioPlan } from "../../engine/portfolio/plan.js";
import type { PortfolioReport } from "../../engine/portfolio/report.js";
import { replay } from "../../engine/replay.js";
import { settingsLookup } from "../../engine/settings/asset-settings.js";
import type { EngineSettings } from "../../engine/settings/engine-settings.js";
import type { TickFile } from "../../files/tick-file.js";
import { InputError } from "../../input-error.js";
import type { Tick } from "../../market/tick.js";
import { WorkerPool } from "../../workers/pool.js";

type FitFields = "model" | "logLikelihood" | "converged";

/** `riskModel` says where the risk comes from. The fit's fields are always those of one of the papers' models. */
export type BookReport = Omit<PortfolioReport, FitFields> &
  Pick<PortfolioEvent, "tailIndex" | "outlook"> & {
    readonly [Field in FitFields]: PortfolioReport[Field] | null;
  } & {
    readonly riskModel: "members" | "papers";
    readonly marketLevel?: number;
  };

const NO_FIT = { model: null, logLikelihood: null, converged: null, parameters: {}, members: [], tests: [] };

/** Runs the live engine over the members' ticks. */
export async function walkForward(
  file: TickFile,
  plan: PortfolioPlan,
  settings: EngineSettings & { readonly workers: ConstructorParameters<typeof WorkerPool>[0] },
  onProgress: (share: number) => void,
): Promise<PortfolioRecord> {
  const members = new Set(plan.members);
  async function* ticks(): AsyncIterable<Tick[]> {
    let read = 0;
    for await (const batch of file.batches()) {
      yield batch.filter(({ asset }) => members.has(asset));
      read += batch.length;
      onProgress(read / file.count);
    }
  }
  const assets: EngineSettings["assets"] = settings.assets.map((override) => ({ ...override, horizons: [] }));
  // The papers' models use their members' returns alone, so only the market's own forecast is worth its cost.
  const unused = plan.choice === null ? [] : plan.members.filter((asset) => asset !== plan.definition.market);
  for (const match of unused.filter(
    (asset) => !asset.includes("*") && !settingsLookup(settings)(asset).observesValues,
  ))
    assets.push({ match, model: "beta-t-egarch", seasonality: false, alerts: [], horizons: [] });
  const alone = { ...settings, assets, horizons: [], portfolios: { [plan.id]: plan.definition } };
  const record = new PortfolioRecord(plan);
  const pool = new WorkerPool(settings.workers);
  try {
    for await (const outcome of replay(ticks(), alone, pool)) record.add(outcome);
  } finally {
    await pool.close();
  }
  return record;
}

/** The default model's last event, beside `fit` if the members allowed one. */
export function reportOfMembers(
  { latest, from, gains }: PortfolioRecord,
  fit: PortfolioReport | null,
  source: string,
): BookReport {
  if (!latest?.asOf || latest.risk.length === 0)
    throw new InputError(`${source}: too short a history: ${latest?.note ?? "nothing is held"}`);
  const { asOf, bar, unit, market, mean, volatility, tailIndex, risk, outlook, contributions, status, note } =
    latest;
  const warnings = note === null ? [] : [status === "live" ? note : `the risk is ${status}: ${note}`];
  const figures = { mean, volatility, tailIndex, risk, outlook, contributions };
  return {
    ...(fit ?? NO_FIT),
    riskModel: "members",
    from: from!,
    asOf,
    bar,
    unit,
    market,
    observations: gains.length,
    warnings,
    ...figures,
  };
}
