import { DAY, HOUR } from "../../../market/duration.js";
import { studentQuantiles } from "../../../portfolio/members/law.js";
import { type Holding, riskOf, spreadOf } from "../../../portfolio/members/member.js";
import type { MemberForecast } from "../member-reports.js";
import type { Book } from "./book.js";
import type { Column } from "./history.js";

/** A member with no forecast counts as a stock that moves 4% a day, with a tail index of 4. */
const GUESS = { dailySpread: 0.04, heaviness: 0.25 };
const NEGLIGIBLE_SHARE = 0.1;
export const TRADING_DAY = 6.5 * HOUR;

export interface BookHolding extends Holding {
  readonly asset: string;
  /** Null where `quantiles` are a guess. */
  readonly forecast: MemberForecast | null;
  readonly track: Column | null;
}

/**
 * The holdings that have a value. A price without a forecast is taken to be as risky as the riskiest, at least.
 * A level without one is left out, since its units could be anything.
 */
export function holdingsIn(book: Book, exposures: ReadonlyMap<string, number>): BookHolding[] {
  const { bar, changesOf } = book.plan;
  const held = [...exposures]
    .filter(([, exposure]) => Math.abs(exposure) > 0)
    .map(([asset, exposure]) => ({ asset, exposure, forecast: book.quote(asset)?.forecast ?? null }))
    .filter(({ asset, forecast }) => forecast !== null || changesOf(asset) === "log");
  const days = bar >= DAY ? bar / DAY : Math.min(1, bar / TRADING_DAY);
  const spreads = held.map(({ asset, forecast }) =>
    forecast && changesOf(asset) === "log" ? spreadOf(forecast.quantiles) : 0,
  );
  const guess = guessedQuantiles(days, spreads);
  return held.map(({ asset, exposure, forecast }) => ({
    asset,
    exposure,
    forecast,
    quantiles: forecast?.quantiles ?? guess,
    track: forecast && book.history.track(asset),
  }));
}

export function guessedQuantiles(days: number, spreads: readonly number[]): number[] {
  return studentQuantiles(Math.max(GUESS.dailySpread * Math.sqrt(days), ...spreads), GUESS.heaviness);
}

/** Weighted by each holding's risk on its own. */
export function meanByRisk(
  holdings: readonly BookHolding[],
  measure: (holding: BookHolding) => number,
): number {
  let [sum, total] = [0, 0];
  for (const holding of holdings) {
    sum += Math.abs(riskOf(holding)) * measure(holding);
    total += Math.abs(riskOf(holding));
  }
  return sum / total;
}

/** Whether it is true of all the holdings but those that hold a negligible share of the risk. */
export function isMostly(holdings: readonly BookHolding[], test: (holding: BookHolding) => boolean): boolean {
  return (
    holdings.length === 0 || meanByRisk(holdings, (holding) => Number(!test(holding))) <= NEGLIGIBLE_SHARE
  );
}
