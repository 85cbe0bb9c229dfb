import { tailSample } from "../../src/backtest/statistics/evaluate.js";
import { emptyForecasts } from "../../src/backtest/statistics/forecasts.js";
import { testLevel } from "../../src/backtest/statistics/level-tests.js";
import { dieboldMariano, lossesByBar } from "../../src/backtest/statistics/losses.js";
import { trafficLight } from "../../src/diagnostics/traffic-light.js";
import { createFilter, typicalParameters } from "../../src/filter/create-filter.js";
import { resolveModel } from "../../src/filter/presets.js";
import { seededRandom } from "../../src/numerics/random.js";

const spec = resolveModel("default");
const parameters = typicalParameters(spec, 0.01);

/** A way to append the filter's forecast, scaled by some factor, to a run of forecasts. */
function appender(filter, level, observation) {
  const [longVar, longEs] = [-filter.quantile(1 - level), -filter.tailMean(1 - level)];
  const [shortVar, shortEs] = [filter.quantile(level), filter.tailMean(level)];
  return ({ levels: [{ long, short }], logDensities }, factor) => {
    long.valueAtRisk.push(factor * longVar);
    long.shortfall.push(factor * longEs);
    short.valueAtRisk.push(factor * shortVar);
    short.shortfall.push(factor * shortEs);
    logDensities.push(filter.logDensity(observation / factor) - Math.log(factor));
  };
}

/** Bars drawn from `default`, with its forecasts scaled by `factor`, and two rivals that are equally wrong. */
function simulate({ bars, level, factor }, random) {
  const filter = createFilter(spec, parameters);
  const scored = { observations: [], probabilities: [], forecasts: emptyForecasts([level]) };
  const rivals = [emptyForecasts([level]), emptyForecasts([level])];
  for (let bar = 0; bar < bars; bar++) {
    const observation = filter.sample(random);
    scored.observations.push(observation);
    scored.probabilities.push(filter.cdf(observation / factor));
    const append = appender(filter, level, observation);
    append(scored.forecasts, factor);
    for (const rival of rivals) append(rival, 0.8 + 0.4 * random());
    filter.update(observation);
  }
  return { scored, rivals };
}

/** How often each test rejects at 5%, by simulated and by asymptotic p-value. */
export function rejectionRates({ bars, level, runs, draws, factor = 1 }) {
  const random = seededRandom(`size:${bars}:${level}`);
  const rates = new Map();
  const count = (name, rejected, asymptotically = rejected) => {
    const { simulated = 0, asymptotic = 0 } = rates.get(name) ?? {};
    rates.set(name, {
      simulated: simulated + rejected / runs,
      asymptotic: asymptotic + asymptotically / runs,
    });
  };
  const rejects = (pValue) => pValue !== null && pValue <= 0.05;
  for (let run = 0; run < runs; run++) {
    const { scored, rivals } = simulate({ bars, level, factor }, random);
    const [long, short] = ["long", "short"].map((side) =>
      tailSample(scored, scored.forecasts.levels[0], side),
    );
    for (const [side, tests] of Object.entries(testLevel(long, short, draws))) {
      for (const [name, test] of Object.entries(tests))
        count(`${name} ${side}`, rejects(test.pValue), rejects(test.asymptoticPValue));
    }
    const [first, second] = rivals.map((rival) => lossesByBar(scored.observations, rival));
    for (const name of Object.keys(first))
      count(`dieboldMariano ${name}`, rejects(dieboldMariano(first[name], second[name]).pValue));
    count("trafficLight", trafficLight(long.at.length, bars, level) !== "green");
  }
  return rates;
}
