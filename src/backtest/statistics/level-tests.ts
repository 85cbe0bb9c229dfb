/**
 * Every test of one level, with p-values by simulation (Dufour, 2006). Under a correct model breaches are
 * independent and their depths uniform whatever the model is, so each statistic's null distribution can be
 * drawn for the length at hand. The chi-squared limits are far off at 99% unless there are decades of days.
 */
import { type Random, seededRandom } from "../../numerics/random.js";
import { chiSquaredSurvival, normalCdf } from "../../numerics/test-distributions.js";
import {
  type BreachSeries,
  coverageRatio,
  dynamicQuantile,
  independenceRatio,
  SHORTFALL_LAGS,
  shortfallDependence,
  shortfallStatistic,
} from "./coverage.js";

export interface TestResult {
  /** Null where the test does not exist, as for dependence between no breaches. */
  readonly statistic: number | null;
  /** By simulation at this length. It is never below one in the number of draws. */
  readonly pValue: number | null;
  /** From the chi-squared or normal limit. */
  readonly asymptoticPValue: number | null;
}

export type JointTest = "coverage" | "independence" | "conditionalCoverage";
export type TailTest = JointTest | "dynamicQuantile" | "shortfall" | "shortfallIndependence";

export interface LevelTests {
  readonly long: Record<TailTest, TestResult>;
  readonly short: Record<TailTest, TestResult>;
  readonly both: Record<JointTest, TestResult>;
}

export interface TailSample extends BreachSeries {
  readonly valueAtRisk: readonly number[];
}

/** `degrees` is null for a standard normal statistic. */
interface Statistic {
  readonly value: number;
  readonly degrees: number | null;
}

type Statistics<Name extends string> = Record<Name, Statistic>;

const DRAWS = 1999;
/** For samples with thousands of breaches, where a draw costs most. */
const FEWER_DRAWS = 999;
const MANY_BREACHES = 1000;
const TIE = 1e-9;

export function testLevel(long: TailSample, short: TailSample, draws: number = drawsFor(long)): LevelTests {
  const ofLong = tailStatistics(long.valueAtRisk);
  const ofShort = tailStatistics(short.valueAtRisk);
  const ranks = {
    long: new Ranks(ofLong(long)),
    short: new Ranks(ofShort(short)),
    both: new Ranks(jointStatistics([long, short])),
  };
  // Seeded by the breaches, so that a run repeats but different runs do not share one simulation's error.
  const random = seededRandom(`${long.observations}:${long.at.slice(0, 20)}:${short.at.slice(0, 20)}`);
  for (let draw = 0; draw < draws; draw++) {
    const tails = drawBreaches(long, random);
    ranks.long.add(ofLong(tails[0]));
    ranks.short.add(ofShort(tails[1]));
    ranks.both.add(jointStatistics(tails));
  }
  return { long: ranks.long.results(), short: ranks.short.results(), both: ranks.both.results() };
}

function drawsFor({ observations, probability }: BreachSeries): number {
  return observations * probability > MANY_BREACHES ? FEWER_DRAWS : DRAWS;
}

function jointStatistics(tails: readonly BreachSeries[]): Statistics<JointTest> {
  const coverage = { value: coverageRatio(tails), degrees: tails.length };
  const independence = { value: independenceRatio(tails), degrees: tails.length ** 2 };
  const conditionalCoverage = {
    value: coverage.value + independence.value,
    degrees: coverage.degrees + independence.degrees,
  };
  return { coverage, independence, conditionalCoverage };
}

function tailStatistics(valueAtRisk: readonly number[]): (breaches: BreachSeries) => Statistics<TailTest> {
  const regress = dynamicQuantile(valueAtRisk);
  return (breaches) => {
    const { coverage, independence, conditionalCoverage } = jointStatistics([breaches]);
    const { statistic, degrees } = regress(breaches);
    return {
      coverage,
      independence,
      conditionalCoverage,
      dynamicQuantile: { value: statistic, degrees },
      shortfall: { value: shortfallStatistic(breaches), degrees: null },
      shortfallIndependence: { value: shortfallDependence(breaches), degrees: SHORTFALL_LAGS },
    };
  };
}

/** Both tails of a correct model, by the geometric waits between breaches. */
function drawBreaches(
  { observations, probability }: BreachSeries,
  random: Random,
): [BreachSeries, BreachSeries] {
  const empty = (): BreachSeries & { at: number[]; depths: number[] } => ({
    observations,
    probability,
    at: [],
    depths: [],
  });
  const [long, short] = [empty(), empty()];
  const logCalm = Math.log1p(-2 * probability);
  for (let bar = -1; ; ) {
    bar += Math.ceil(Math.log(random()) / logCalm);
    if (bar >= observations) return [long, short];
    const place = 2 * random() - 1;
    const tail = place < 0 ? long : short;
    tail.at.push(bar);
    tail.depths.push(Math.abs(place));
  }
}

/** Where observed statistics stand among simulated ones. A tie counts half, as the counts are discrete. */
class Ranks<Name extends string> {
  private readonly tallies: { name: Name; observed: Statistic; beyond: number; draws: number }[];

  constructor(observed: Statistics<Name>) {
    const names = Object.keys(observed) as Name[];
    this.tallies = names.map((name) => ({ name, observed: observed[name], beyond: 1, draws: 1 }));
  }

  add(simulated: Statistics<Name>): void {
    for (const tally of this.tallies) {
      const excess = Math.abs(simulated[tally.name].value) - Math.abs(tally.observed.value);
      if (Number.isNaN(excess)) continue;
      tally.draws++;
      tally.beyond += excess > TIE ? 1 : excess >= -TIE ? 0.5 : 0;
    }
  }

  results(): Record<Name, TestResult> {
    const entries = this.tallies.map(({ name, observed: { value, degrees }, beyond, draws }) => {
      if (Number.isNaN(value)) return [name, { statistic: null, pValue: null, asymptoticPValue: null }];
      const limit = degrees === null ? 2 * normalCdf(-Math.abs(value)) : chiSquaredSurvival(value, degrees);
      return [name, { statistic: value, pValue: beyond / draws, asymptoticPValue: limit }];
    });
    return Object.fromEntries(entries);
  }
}
