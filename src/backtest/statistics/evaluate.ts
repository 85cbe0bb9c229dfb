import { type Light, trafficLight } from "../../diagnostics/traffic-light.js";
import { breachedBars, type Forecasts, type LevelForecasts, type Position } from "./forecasts.js";
import { type JointTest, type TailSample, type TailTest, type TestResult, testLevel } from "./level-tests.js";
import {
  type Comparison,
  dieboldMariano,
  jointLosses,
  type LossName,
  lossesByBar,
  meanLoss,
  quantileLosses,
} from "./losses.js";

/** A model's forecasts with what happened. */
export interface Scored {
  readonly observations: number[];
  /** The forecast's distribution function at each observation. */
  readonly probabilities: number[];
  readonly forecasts: Forecasts;
}

export interface TrafficLight {
  /** Of the last `bars` bars. */
  readonly light: Light;
  readonly bars: number;
  readonly breaches: number;
  /** The shares of all runs of that many bars that were amber and red. */
  readonly amberShare: number;
  readonly redShare: number;
}

export interface TailResult {
  readonly breaches: number;
  readonly breachRate: number;
  readonly trafficLight: TrafficLight;
  readonly tests: Record<TailTest, TestResult>;
  readonly quantileLoss: number | null;
  readonly jointLoss: number | null;
}

export interface LevelResult extends Record<Position, TailResult> {
  readonly level: number;
  /** On each side. */
  readonly expectedBreaches: number;
  readonly both: { readonly tests: Record<JointTest, TestResult> };
}

/** Means over the bars; the first two also over every level and both sides. */
export interface Scores {
  readonly quantileLoss: number | null;
  readonly jointLoss: number | null;
  /** The mean log density. Unlike the losses, higher is better. */
  readonly logScore: number | null;
}

export interface RivalResult {
  readonly name: string;
  readonly breachRates: readonly { readonly level: number; readonly long: number; readonly short: number }[];
  readonly scores: Scores;
  /** A negative statistic favours the model over this rival. */
  readonly dieboldMariano: Record<keyof Scores, Comparison>;
}

export interface Evaluation {
  readonly levels: readonly LevelResult[];
  readonly scores: Scores;
  readonly rivals: readonly RivalResult[];
}

const BASEL_WINDOW = 250;

export function evaluate(scored: Scored, rivals: ReadonlyMap<string, Forecasts>): Evaluation {
  const { observations, forecasts } = scored;
  const own = lossesByBar(observations, forecasts);
  const compare = ([name, rival]: [string, Forecasts]): RivalResult => {
    const losses = lossesByBar(observations, rival);
    const rate = (level: LevelForecasts, position: Position): number =>
      breachedBars(observations, level, position).length / observations.length;
    return {
      name,
      breachRates: rival.levels.map((level) => ({
        level: level.level,
        long: rate(level, "long"),
        short: rate(level, "short"),
      })),
      scores: scoresOf(losses),
      dieboldMariano: {
        quantileLoss: dieboldMariano(own.quantileLoss, losses.quantileLoss),
        jointLoss: dieboldMariano(own.jointLoss, losses.jointLoss),
        logScore: dieboldMariano(own.logLoss, losses.logLoss),
      },
    };
  };
  return {
    levels: forecasts.levels.map((level) => evaluateLevel(scored, level)),
    scores: scoresOf(own),
    rivals: Array.from(rivals, compare),
  };
}

export function tailSample(
  { observations, probabilities }: Scored,
  level: LevelForecasts,
  position: Position,
): TailSample {
  const probability = 1 - level.level;
  const at = breachedBars(observations, level, position);
  const depths = at.map((bar) => {
    const beyond = position === "long" ? probabilities[bar]! : 1 - probabilities[bar]!;
    return Math.max(0, 1 - beyond / probability);
  });
  return {
    observations: observations.length,
    probability,
    at,
    depths,
    valueAtRisk: level[position].valueAtRisk,
  };
}

function evaluateLevel(scored: Scored, level: LevelForecasts): LevelResult {
  const { observations } = scored;
  const samples = { long: tailSample(scored, level, "long"), short: tailSample(scored, level, "short") };
  const tests = testLevel(samples.long, samples.short);
  const tail = (position: Position): TailResult => ({
    breaches: samples[position].at.length,
    breachRate: samples[position].at.length / observations.length,
    trafficLight: rollingLight(samples[position], level.level),
    tests: tests[position],
    quantileLoss: meanLoss(quantileLosses(observations, level, position)),
    jointLoss: meanLoss(jointLosses(observations, level, position)),
  });
  return {
    level: level.level,
    expectedBreaches: Number((observations.length * (1 - level.level)).toPrecision(12)),
    long: tail("long"),
    short: tail("short"),
    both: { tests: tests.both },
  };
}

function rollingLight({ observations, at }: TailSample, level: number): TrafficLight {
  const bars = Math.min(BASEL_WINDOW, observations);
  const runs = { green: 0, amber: 0, red: 0 };
  let [oldest, next] = [0, 0];
  for (let end = bars; end <= observations; end++) {
    while (next < at.length && at[next]! < end) next++;
    while (oldest < next && at[oldest]! < end - bars) oldest++;
    runs[trafficLight(next - oldest, bars, level)]++;
  }
  const breaches = next - oldest;
  const count = observations - bars + 1;
  const light = trafficLight(breaches, bars, level);
  return { light, bars, breaches, amberShare: runs.amber / count, redShare: runs.red / count };
}

function scoresOf(losses: Record<LossName, number[]>): Scores {
  const logLoss = meanLoss(losses.logLoss);
  return {
    quantileLoss: meanLoss(losses.quantileLoss),
    jointLoss: meanLoss(losses.jointLoss),
    logScore: logLoss === null ? null : -logLoss,
  };
}
