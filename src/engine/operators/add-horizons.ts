import { concatMap, type MonoTypeOperatorFunction, of } from "rxjs";
import { moneyRisk } from "../events/money.js";
import { horizonRequest } from "../forecaster/horizon-request.js";
import type { TaskRunner } from "../tasks.js";
import type { Step } from "./step-assets.js";
import type { Work } from "./work.js";

/** Adds the configured horizons to each forecast. They are simulated off this thread while the batch waits. */
export function addHorizons(runner: TaskRunner): MonoTypeOperatorFunction<Work<Step>> {
  return concatMap((work) => {
    const wanting = work.items.filter(
      (step) => step.forecast !== null && step.asset.settings.horizons.length > 0,
    );
    if (wanting.length === 0) return of(work);
    return Promise.all(wanting.map((step) => simulate(step, runner))).then(() => work);
  });
}

async function simulate(step: Step, runner: TaskRunner): Promise<void> {
  const { settings } = step.asset;
  const { horizons, paths, position } = settings;
  const forecast = step.forecast!;
  const basis = { forecast, snapshot: step.snapshot!, parameters: step.parameters, settings };
  // The one-bar forecast is still good when a simulation fails, so it goes out with no horizons.
  const simulated = await runner
    .run("horizons", () => horizonRequest(basis, horizons, paths))
    .catch(() => []);
  forecast.horizons =
    position === null
      ? simulated
      : simulated.map((each) => ({ ...each, money: moneyRisk(position, each.risk, settings.changes) }));
}
