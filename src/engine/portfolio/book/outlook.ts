// A portfolio's outlook is its members' own, combined by how they move together over many bars and across nights.
import { DAY, MINUTE } from "../../../market/duration.js";
import { dot } from "../../../numerics/dot.js";
import { combined, directionsFor, type GappedTrack } from "../../../portfolio/members/lasting.js";
import { BookLaw } from "../../../portfolio/members/law.js";
import { riskOf, spreadOf } from "../../../portfolio/members/member.js";
import { formatInstant } from "../../events/instant.js";
import { daysOf } from "../../outlook/horizons.js";
import type { PortfolioOutlook, PortfolioRisk } from "../events.js";
import type { MemberForecast } from "../member-reports.js";
import type { Book } from "./book.js";
import { type BookHolding, guessedQuantiles, isMostly, TRADING_DAY } from "./holdings.js";

/** How long a move takes to show in every member: within a day, and where markets close at different times. */
const LAG = { intraday: 20 * MINUTE, daily: 3 * DAY };
/** No gap counts for more than this many of a trading day's spreads. */
const LARGEST_GAP = 5;

type MemberOutlook = MemberForecast["outlook"][number];

/** `nextBar` is the portfolio's risk over its next bar, below which no horizon falls. */
export function outlookOf(
  book: Book,
  holdings: readonly BookHolding[],
  asOf: number,
  nextBar: readonly PortfolioRisk[],
): PortfolioOutlook[] {
  let joint: Joint | undefined;
  return book.plan.horizons.flatMap((horizon) => {
    const own = (forecast: MemberForecast | null | undefined): MemberOutlook | undefined =>
      forecast?.outlook.find((entry) => entry.horizon === horizon);
    // A flat portfolio still has its members' calendar.
    const forecasts =
      holdings.length > 0
        ? holdings.map(({ forecast }) => forecast)
        : book.plan.members.map((asset) => book.quote(asset)?.forecast);
    const until = Math.max(...forecasts.map((forecast) => own(forecast)?.until ?? -Infinity));
    if (until === -Infinity) return [];
    const isLive = isMostly(
      holdings,
      ({ forecast, track }) => own(forecast)?.isLive === true && track !== null,
    );
    const heading = {
      horizon,
      until: formatInstant(Math.max(until, book.plan.clock.nextEnd(asOf))),
      status: isLive ? "live" : "warming",
    } as const;
    if (
      holdings.every(({ forecast }) => own(forecast) !== undefined && own(forecast)!.quantiles === undefined)
    )
      return { ...heading, risk: [...nextBar] };
    const known = holdings.map(
      (holding) => own(holding.forecast) && quantilesUntil(until, own(holding.forecast)!, holding, asOf),
    );
    const isPrice = holdings.map(({ asset }) => book.plan.changesOf(asset) === "log");
    const guess = guessedQuantiles(
      Math.max(1, daysOf(horizon)),
      known.map((each, place) => (each && isPrice[place] ? spreadOf(each) : 0)),
    );
    const rootOfBars = Math.sqrt(Math.max(1, (Math.max(1, daysOf(horizon)) * DAY) / book.plan.bar));
    const stretched = holdings.map((holding, place) => ({
      ...holding,
      quantiles:
        known[place] ?? (isPrice[place] ? guess : holding.quantiles.map((each) => rootOfBars * each)),
    }));
    joint ??= jointOf(book, holdings);
    return { ...heading, risk: riskOver(stretched, joint, nextBar, book.plan.definition.marketLevel) };
  });
}

/** A member whose own horizon ends before the portfolio's, as a coin's does on a stock's Friday, is at risk until then. */
function quantilesUntil(
  until: number,
  own: MemberOutlook,
  { forecast, quantiles: ofBar }: BookHolding,
  asOf: number,
): readonly number[] {
  const quantiles = own.quantiles ?? ofBar;
  if (own.until >= until) return quantiles;
  const varianceOf = (entry: MemberOutlook): number => spreadOf(entry.quantiles ?? ofBar) ** 2;
  const near = forecast!.outlook.findLast((entry) => entry.until <= until) ?? own;
  const far = forecast!.outlook.find((entry) => entry.until > until);
  const variance = far
    ? varianceOf(near) +
      ((varianceOf(far) - varianceOf(near)) * (until - near.until)) / (far.until - near.until)
    : varianceOf(near) * (1 + (until - near.until) / Math.max(near.until - asOf, DAY));
  const stretch = Math.sqrt(Math.max(1, variance / varianceOf(own)));
  return quantiles.map((quantile) => stretch * quantile);
}

interface Joint {
  /** Of the holdings with a track, in order. */
  readonly directions: readonly Float32Array[];
  readonly market: Float32Array | null;
}

function jointOf({ plan, history }: Book, holdings: readonly BookHolding[]): Joint {
  const largest = LARGEST_GAP * Math.sqrt(Math.max(1, TRADING_DAY / plan.bar));
  const trackOf = (asset: string): GappedTrack => {
    const { shocks, spreads, moves, forecasts } = history.column(asset);
    const gaps = new Map<number, number>();
    for (let row = 0; row < forecasts.length; row++)
      if (forecasts[row]! < 0)
        gaps.set(row, Math.max(-largest, Math.min(largest, -moves[row]! / forecasts[row]!)));
    return { shocks, spreads, gaps };
  };
  const tracked = holdings
    .filter(({ track }) => track !== null)
    .map((holding) => ({ ...trackOf(holding.asset), exposure: holding.exposure, risk: riskOf(holding) }));
  if (tracked.length === 0) return { directions: [], market: null };
  const directionOf = directionsFor(tracked, (plan.clock.isDaily ? LAG.daily : LAG.intraday) / plan.bar);
  const { market } = plan.definition;
  return {
    directions: tracked.map(directionOf),
    market: market === undefined ? null : directionOf(trackOf(market)),
  };
}

function riskOver(
  holdings: readonly BookHolding[],
  { directions, market }: Joint,
  nextBar: readonly PortfolioRisk[],
  marketLevel: number | undefined,
): PortfolioRisk[] {
  const sum = combined(directions, holdings.filter(({ track }) => track !== null).map(riskOf));
  const joint = Math.sqrt(dot(sum, sum));
  const alone = holdings.reduce(
    (total, holding) => total + (holding.track ? 0 : Math.abs(riskOf(holding))),
    0,
  );
  const law = BookLaw.of(holdings, joint + alone);
  const correlation =
    market === null || joint === 0 ? 0 : Math.max(-1, Math.min(1, dot(sum, market) / joint));
  return nextBar.map(({ level, ...ofBar }) => ({
    level,
    var: Math.max(law.valueAtRisk(level), ofBar.var),
    es: Math.max(law.shortfall(level), ofBar.es!),
    varBand: null,
    esBand: null,
    covar: ofBar.covar === null ? null : law.covar(level, correlation, marketLevel),
    covarBand: null,
    historicalVar: null,
  }));
}
