// The figures of the default model.
import { DAY } from "../../../market/duration.js";
import { type Assessment, assess } from "../../../portfolio/members/assess.js";
import type { Band } from "../../../portfolio/risk.js";
import type { PortfolioRisk, RiskFigures } from "../events.js";
import type { Book } from "./book.js";
import { type BookHolding, meanByRisk } from "./holdings.js";

/** Standard errors either side of a 95% band. */
const BAND_WIDTH = 1.959963984540054;
/** A time of day is a pattern only once it has come round again. */
const SHORTEST_PROFILE = 2 * DAY;

export function assessBook(book: Book, holdings: readonly BookHolding[], asOf: number): Assessment {
  const { history, plan } = book;
  const { clock } = plan;
  const hasProfile = !clock.isDaily && history.span >= SHORTEST_PROFILE;
  return assess(
    holdings,
    hasProfile ? { minutes: history.minutes, next: clock.minuteOfDay(clock.nextEnd(asOf)) } : null,
  );
}

/** The correlation with the market, if there is one that shares enough bars with the holdings. */
export function marketCorrelation({ plan, history }: Book, assessment: Assessment): number | null {
  const { market } = plan.definition;
  return market === undefined ? null : assessment.correlationWith(history.column(market));
}

export function memberFigures(
  book: Book,
  holdings: readonly BookHolding[],
  asOf: number,
  hasBands: boolean,
): RiskFigures {
  const assessment = assessBook(book, holdings, asOf);
  const { law, shares } = assessment;
  const correlation = marketCorrelation(book, assessment);
  const observations = hasBands ? meanByRisk(holdings, ({ forecast }) => forecast?.observations ?? 0) : 0;
  const bandOf = (loss: number, measure: "var" | "es", probability: number): Band | null => {
    if (observations === 0) return null;
    const error = Math.sqrt(assessment.logError + law.logError(measure, probability, observations));
    // A hedge's CoVaR can be near the median, but is no better known for that.
    const margin = BAND_WIDTH * error * Math.max(Math.abs(loss + law.median), law.left.scale);
    return { lower: loss - margin, upper: loss + margin };
  };
  const risk = book.plan.levels.map((level): PortfolioRisk => {
    const [loss, es] = [law.valueAtRisk(level), law.shortfall(level)];
    const { marketLevel = level } = book.plan.definition;
    const covar = correlation === null ? null : law.covar(level, correlation, marketLevel);
    return {
      level,
      var: loss,
      es,
      varBand: bandOf(loss, "var", 1 - level),
      esBand: bandOf(es, "es", 1 - level),
      covar,
      covarBand: covar === null ? null : bandOf(covar, "var", (1 - level) * (1 - marketLevel)),
      historicalVar: assessment.historicalVar(level),
    };
  });
  const top = risk.at(-1)!;
  const parts = holdings.map(({ asset, exposure, quantiles }, place) => {
    const partOf = (loss: number): number =>
      shares[place]! * (loss + law.median) - law.medianShare * exposure * quantiles[2]!;
    return [asset, { var: partOf(top.var), es: partOf(top.es!) }] as const;
  });
  return {
    mean: law.mean,
    volatility: law.deviation,
    tailIndex: { left: 1 / law.left.heaviness, right: 1 / law.right.heaviness },
    risk,
    parts: new Map(parts),
  };
}
