import { concatMap, type MonoTypeOperatorFunction, of } from "rxjs";
import type { Workshop } from "../asset/asset-model.js";
import { moneyRisk } from "../events/money.js";
import { horizonRequest } from "../forecaster/horizon-request.js";
import type { Step, Work } from "./work.js";

/** Adds the configured horizons to each forecast. They are simulated off this thread while the batch waits. */
export function addHorizons(workshop: Workshop): MonoTypeOperatorFunction<Work<Step>> {
  return concatMap((work) => {
    const wanting = work.items.filter(
      (step) => step.assessment !== null && step.item.asset.settings.horizons.length > 0,
    );
    if (wanting.length === 0) return of(work);
    return Promise.all(wanting.map((step) => simulate(step, workshop))).then(() => work);
  });
}

async function simulate(
  { item, assessment, publications, parameters }: Step,
  { runner, signal }: Workshop,
): Promise<void> {
  const { settings } = item.asset;
  const { horizons, paths, position } = settings;
  const { forecast } = assessment!;
  const basis = { forecast, snapshot: publications.at(-1)!.snapshot!, parameters, settings };
  // The one-bar forecast is still good when a simulation fails, so it goes out with no horizons.
  const simulated = await runner
    .run("horizons", () => horizonRequest(basis, horizons, paths), signal)
    .catch(() => []);
  forecast.horizons =
    position === null
      ? simulated
      : simulated.map((each) => ({ ...each, money: moneyRisk(position, each.risk) }));
}
