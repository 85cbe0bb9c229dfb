import { describeHorizon } from "../../engine/outlook/horizons.js";
import type { BacktestResult } from "../assets.js";
import { POSITIONS, type Position } from "../statistics/forecasts.js";
import { type Cell, formatLevel, sideName } from "./tables.js";

/** Stricter than the tables' 5%, because one verdict rests on several tests. */
const SIGNIFICANCE = 0.01;
/** With fewer breaches to expect, even a VaR that is breached twice too often is likely to pass. */
const FEWEST_EXPECTED = 5;

interface Count {
  readonly subject: string;
  readonly expected: number;
  readonly sides: Record<Position, { readonly breaches: number; readonly pValue: number | null }>;
}

/** What the tests say of the highest level's VaR: a sentence for the next bar and one for each horizon. */
export function verdictOf(result: BacktestResult): Cell[] {
  const top = result.levels.at(-1)!;
  const name = `The ${formatLevel(top.level)} VaR`;
  const sideOf = (side: Position): Count["sides"][Position] => ({
    breaches: top[side].breaches,
    pValue: top[side].tests.coverage.pValue,
  });
  const ofBars = judge(result, {
    subject: `${name} of the next bar`,
    expected: top.expectedBreaches,
    sides: { long: sideOf("long"), short: sideOf("short") },
  });
  const ofHorizons = result.outlook.map(({ horizon, levels }) =>
    judge(result, {
      subject: `${name} ${describeHorizon(horizon)}`,
      expected: levels.at(-1)!.expectedBreaches,
      sides: levels.at(-1)!,
    }),
  );
  const warnings = [
    isRejected(top.both.tests.independence.pValue) &&
      "Breaches came in runs, so VaR was slow to widen after a large move.",
    POSITIONS.some((side) => {
      const { pValue, statistic } = top[side].tests.shortfall;
      return isRejected(pValue) && statistic! > 0;
    }) && "Losses beyond VaR were more or deeper than the expected shortfall said.",
  ].filter((warning) => typeof warning === "string");
  return [ofBars, ...warnings.map((text): Cell => ({ text, tone: "warn" })), ...ofHorizons];
}

function judge(result: BacktestResult, { subject, expected, sides }: Count): Cell {
  const counts = POSITIONS.map((side) => `${sides[side].breaches} ${sideName(result, side)}`).join(" and ");
  const evidence = `${counts} breaches, against ${expected.toFixed(1)} expected on each side`;
  const rejected = POSITIONS.filter((side) => isRejected(sides[side].pValue));
  const tooLow = rejected.filter((side) => sides[side].breaches > expected);
  const where = (which: readonly Position[]): string =>
    which.length === 2 ? "on both sides" : `on the ${sideName(result, which[0]!)} side`;
  if (tooLow.length > 0)
    return { text: `${subject} was too low ${where(tooLow)}: ${evidence}.`, tone: "bad" };
  if (rejected.length > 0)
    return { text: `${subject} was wider than needed ${where(rejected)}: ${evidence}.`, tone: "warn" };
  if (expected < FEWEST_EXPECTED)
    return { text: `${subject} has too little data for a verdict: ${evidence}.` };
  return { text: `${subject} held: ${evidence}.`, tone: "good" };
}

function isRejected(pValue: number | null): boolean {
  return pValue !== null && pValue < SIGNIFICANCE;
}
