import { concatMap, type MonoTypeOperatorFunction, of } from "rxjs";
import { type HorizonSimulations, type PublishedBasis, simulate } from "../asset/horizon-simulations.js";
import type { TaskRunner } from "../tasks.js";
import type { Step } from "./step-assets.js";
import type { Work } from "./work.js";

/**
 * Has the configured horizons simulated off this thread. In a replay or under `refit.wait` the batch waits, and
 * each forecast carries its own. Otherwise they follow in an event of their own.
 */
export function addHorizons(
  simulations: HorizonSimulations,
  runner: TaskRunner,
): MonoTypeOperatorFunction<Work<Step>> {
  return concatMap((work) => {
    const { now, caughtUp } = work.batch;
    const awaited: Promise<void>[] = [];
    for (const { asset, forecast, snapshot, parameters } of work.items) {
      const { settings } = asset;
      if (forecast === null || settings.horizons.length === 0) continue;
      const basis = { forecast, snapshot: snapshot!, parameters, settings };
      if (now === undefined || settings.refit.wait) awaited.push(fillIn(basis, runner));
      else simulations.want(asset, basis);
    }
    if (now !== undefined)
      for (const event of simulations.take(now)) work.outcome.publications.push({ event });
    if (caughtUp) simulations.start();
    return awaited.length === 0 ? of(work) : Promise.all(awaited).then(() => work);
  });
}

async function fillIn(basis: PublishedBasis, runner: TaskRunner): Promise<void> {
  basis.forecast.horizons = await simulate(() => basis, runner);
}
