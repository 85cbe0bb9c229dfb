// A portfolio's figures and its standing, under whichever model it has.
import { listOf } from "../../../portfolio/sample.js";
import { formatInstant } from "../../events/instant.js";
import type { PortfolioEvent, PortfolioRisk, RiskFigures } from "../events.js";
import { type Learner, MIN_WARMING_ROWS } from "../learner.js";
import type { Book } from "./book.js";
import { STALE_BARS } from "./closed-markets.js";
import { type BookHolding, holdingsIn, isMostly } from "./holdings.js";
import { assessBook, memberFigures } from "./member-figures.js";
import { outlookOf } from "./outlook.js";
import { largestLoss } from "./valuation.js";

const NO_RISK: RiskFigures = { mean: null, volatility: null, tailIndex: null, risk: [], parts: new Map() };

type Standing = Pick<PortfolioEvent, "status" | "note" | "paramsVersion" | "excluded" | "guessed">;
export type BookFigures = Standing &
  Omit<RiskFigures, "parts"> &
  Pick<PortfolioEvent, "contributions" | "outlook" | "suspect">;

export interface Assessed {
  readonly figures: BookFigures;
  readonly holdings: readonly BookHolding[];
}

/** What a model makes of the holdings that have a value. */
interface Modelled {
  readonly figures: RiskFigures;
  readonly isFitted: boolean;
  readonly version: number;
  readonly notes: readonly string[];
  readonly guessed: readonly string[];
  readonly excluded: readonly string[];
}

export function figuresOf(book: Book, asOf: number): Assessed {
  const { exposures, learner } = book;
  const holdings = holdingsIn(book, exposures);
  const unpriced = [...exposures.keys()].filter((asset) => Number.isNaN(exposures.get(asset)));
  const included = new Set(namesOf(holdings));
  const unknown = [...exposures.keys()].filter((asset) => exposures.get(asset) && !included.has(asset));
  const modelled =
    holdings.length + unpriced.length + unknown.length === 0
      ? flat(book)
      : learner === null
        ? byMembers(book, holdings, asOf)
        : byLearner(book, learner, holdings, asOf);
  if (modelled === null) {
    const note = learner
      ? `the members do not yet share ${MIN_WARMING_ROWS} returns that vary`
      : "no member that is held has a forecast yet";
    return { figures: noFigures(book, "collecting", note), holdings };
  }
  const { figures, isFitted, version, guessed } = modelled;
  const excluded = [...unpriced, ...unknown, ...modelled.excluded];
  const isLevel = (asset: string): boolean => book.plan.changesOf(asset) === "absolute";
  const notes = [
    ...about(
      unpriced.filter((asset) => !isLevel(asset)),
      (names) => `no price yet for ${names}, so the risk leaves it out`,
    ),
    ...about(unpriced.filter(isLevel), (names) => `${names} is left out: a level must be held by quantities`),
    ...about(unknown, (names) => `no forecast yet for the level ${names}, so the risk leaves it out`),
    ...about(modelled.excluded, (names) => `too few returns, or none that vary, from ${names}`),
    ...about(
      guessed,
      (names) => `a cautious guess stands in for ${names}: too few returns, or none that vary`,
    ),
    ...modelled.notes,
    ...marketNotes(book, figures),
    ...silenceNotes(book, holdings, asOf),
    ...about(
      namesOf(holdings.filter(({ asset }) => book.quote(asset)?.split !== undefined)),
      (names) => `the quantity of ${names} is from before a split, so its value may be wrong`,
    ),
  ];
  const standing: Standing = {
    status: excluded.length + guessed.length > 0 ? "partial" : isFitted ? "live" : "warming",
    note: notes.length > 0 ? notes.join("; ") : null,
    paramsVersion: version,
    excluded,
    guessed: [...guessed],
  };
  const most = largestLoss(book.plan, exposures);
  const shown = present(book, standing, withinLoss(figures, most));
  const suspect = namesOf(holdings).filter((asset) => book.quote(asset)?.forecast?.isSuspect);
  if (suspect.length > 0) shown.suspect = suspect;
  if (book.plan.horizons.length > 0) {
    const outlook = outlookOf(book, holdings, asOf, shown.risk);
    shown.outlook = outlook.map((entry) => ({ ...entry, risk: entry.risk.map((row) => capped(row, most)) }));
  }
  return { figures: shown, holdings };
}

export function noFigures(book: Book, status: "collecting" | "deleted", note: string | null): BookFigures {
  return present(book, { status, note, paramsVersion: 0, excluded: [], guessed: [] }, NO_RISK);
}

function flat({ plan, learner }: Book): Modelled {
  const band = { lower: 0, upper: 0 };
  const [covar, covarBand] = plan.definition.market === undefined ? [null, null] : [0, band];
  const none = { var: 0, es: 0, varBand: band, esBand: band, covar, covarBand, historicalVar: 0 };
  const risk = plan.levels.map((level) => ({ level, ...none }));
  const figures = { ...NO_RISK, mean: 0, volatility: 0, risk };
  return { figures, isFitted: true, version: learner?.version ?? 0, notes: [], guessed: [], excluded: [] };
}

function byMembers(book: Book, holdings: readonly BookHolding[], asOf: number): Modelled | null {
  if (holdings.every(({ forecast }) => forecast === null)) return null;
  const isYoung = ({ forecast, track }: BookHolding): boolean => !forecast?.version || track === null;
  const isFitted = isMostly(holdings, (holding) => !isYoung(holding));
  const young = namesOf(holdings.filter((holding) => holding.forecast !== null && isYoung(holding)));
  return {
    figures: memberFigures(book, holdings, asOf, isFitted),
    isFitted,
    version: isFitted ? Math.max(...holdings.map(({ forecast }) => forecast?.version ?? 0)) : 0,
    notes: about(young, (names) => `the model of ${names} is not yet fitted`),
    guessed: namesOf(holdings.filter(({ forecast }) => forecast === null)),
    excluded: [],
  };
}

/** Members that the papers' model does not cover raise its figures in the proportion that the default model's rise. */
function byLearner(
  book: Book,
  learner: Learner,
  holdings: readonly BookHolding[],
  asOf: number,
): Modelled | null {
  const { forecaster, isFitted, refusal } = learner;
  if (forecaster === null) return null;
  const covered = new Set(forecaster.source.assets);
  const inside = holdings.filter(({ asset }) => covered.has(asset));
  const outside = holdings.filter(({ asset }) => !covered.has(asset));
  const figures = inside.length > 0 ? forecaster.figures(book.exposures) : null;
  const notes =
    refusal !== null
      ? [`the last fit was refused: ${refusal}`]
      : isFitted
        ? []
        : ["the model is not yet fitted"];
  const standing = { isFitted, version: isFitted ? learner.version : 0, notes, guessed: [], excluded: [] };
  if (outside.length === 0 || inside.some(({ forecast }) => forecast === null))
    return figures && { ...standing, figures, excluded: namesOf(outside) };
  const { level, var: theirs } = figures?.risk.at(-1) ?? { level: 0, var: 0 };
  const ours = figures === null ? 0 : assessBook(book, inside, asOf).law.valueAtRisk(level);
  const factor = theirs > 0 && ours > 0 ? theirs / ours : 1;
  const scaled = holdings.map((holding) => ({
    ...holding,
    exposure: covered.has(holding.asset) ? factor * holding.exposure : holding.exposure,
  }));
  const whole = byMembers(book, scaled, asOf);
  if (whole === null) return null;
  const uncovered = namesOf(outside.filter(({ forecast }) => forecast !== null));
  return {
    ...standing,
    figures: { ...whole.figures, tailIndex: null },
    isFitted: isFitted && isMostly(holdings, ({ asset }) => covered.has(asset)),
    notes: [
      ...notes,
      ...about(uncovered, (names) => `no fit covers ${names} yet, so its own forecast is used`),
    ],
    guessed: whole.guessed,
  };
}

function withinLoss(figures: RiskFigures, most: number): RiskFigures {
  const top = figures.risk.at(-1)!;
  const [ofVar, ofEs] = [top.var, top.es!].map((loss) => (loss > most ? most / loss : 1));
  const parts = Array.from(
    figures.parts,
    ([asset, part]) => [asset, { var: ofVar! * part.var, es: ofEs! * part.es }] as const,
  );
  return { ...figures, risk: figures.risk.map((row) => capped(row, most)), parts: new Map(parts) };
}

function capped(row: PortfolioRisk, most: number): PortfolioRisk {
  const cap = (loss: number | null): number | null => loss && Math.min(loss, most);
  const capBand = (band: PortfolioRisk["varBand"]): PortfolioRisk["varBand"] =>
    band && { lower: cap(band.lower)!, upper: cap(band.upper)! };
  return {
    level: row.level,
    var: cap(row.var)!,
    es: cap(row.es),
    varBand: capBand(row.varBand),
    esBand: capBand(row.esBand),
    covar: cap(row.covar),
    covarBand: capBand(row.covarBand),
    historicalVar: cap(row.historicalVar),
    ...(row.symmetricVar !== undefined && {
      symmetricVar: cap(row.symmetricVar),
      historicalCovar: cap(row.historicalCovar ?? null),
    }),
  };
}

function present(
  { plan, exposures }: Book,
  standing: Standing,
  { parts, ...figures }: RiskFigures,
): BookFigures {
  const contributions = contributionsOf(exposures, parts, figures.risk.at(-1)?.var);
  if (plan.definition.quantities)
    for (const row of contributions) row.quantity = plan.holdings.get(row.asset)!;
  return { ...standing, ...figures, contributions };
}

/** `total` is the VaR that the parts add up to, if there is one. */
export function contributionsOf(
  exposures: ReadonlyMap<string, number>,
  parts: RiskFigures["parts"],
  total: number | undefined,
): PortfolioEvent["contributions"] {
  return Array.from(exposures, ([asset, exposure]) => {
    const part = parts.get(asset) ?? (exposure === 0 && total !== undefined ? { var: 0, es: 0 } : null);
    if (part === null) return { asset, weight: exposure || 0, share: null, var: null, es: null };
    // Adding zero turns −0 into 0, which is what JSON would do.
    return {
      asset,
      weight: exposure,
      share: total ? part.var / total + 0 : null,
      var: part.var + 0,
      es: part.es + 0,
    };
  });
}

function marketNotes({ plan }: Book, { risk }: RiskFigures): string[] {
  const { market } = plan.definition;
  const lacksMarket = market !== undefined && risk[0]!.covar === null;
  return lacksMarket ? [`no CoVaR: too few returns, or none that vary, from ${listOf([market])}`] : [];
}

function silenceNotes(book: Book, holdings: readonly BookHolding[], asOf: number): string[] {
  const lastEnd = ({ asset }: BookHolding): number => book.quote(asset)?.end ?? asOf;
  const silent = holdings.filter((holding) => asOf - lastEnd(holding) >= STALE_BARS * book.plan.bar);
  const since = (): string => formatInstant(Math.max(...silent.map(lastEnd)));
  return about(namesOf(silent), (names) => `no bar from ${names} since ${since()}`);
}

function namesOf(holdings: readonly BookHolding[]): string[] {
  return holdings.map(({ asset }) => asset);
}

function about(assets: readonly string[], say: (names: string) => string): string[] {
  return assets.length === 0 ? [] : [say(listOf(assets))];
}
