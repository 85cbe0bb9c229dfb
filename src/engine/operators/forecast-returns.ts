import { concatMap, type OperatorFunction } from "rxjs";
import { shockOf } from "../alerts/tail-spike.js";
import { announce, type Lesson } from "../asset/announce.js";
import type { Asset } from "../asset/asset.js";
import { rowOf } from "../asset/window-row.js";
import type { WarmUp } from "../commands.js";
import { formatInstant } from "../events/instant.js";
import type { Outcome } from "../partition.js";
import {
  type Commanded,
  type MeasuredBar,
  type ReturnItem,
  refuseCommand,
  type Step,
  type Work,
} from "./work.js";

/** Fewer observations than this cannot carry a fit, even on request. */
const FEWEST_TO_FIT = 50;

export interface ForecastOptions {
  /** Attach to each forecast how the one before it fared. */
  readonly score?: boolean;
}

/** Returns to forecasts: score, learn, take up any fit that is due, forecast. Waits only under `refit.wait`. */
export function forecastReturns(options: ForecastOptions): OperatorFunction<Work<ReturnItem>, Work<Step>> {
  return concatMap(async ({ batch, outcome, items }) => {
    const steps: Step[] = [];
    for (const item of items) {
      const lesson: Lesson = {
        publications: [],
        bar: null,
        return: null,
        realised: null,
        shock: null,
        score: undefined,
      };
      if (item.kind === "bar") learn(item, lesson, options);
      else if (item.kind === "command") obey(item, lesson, outcome);
      const { awaited } = item.asset.model.refits;
      if (awaited !== null) await awaited;
      steps.push(conclude(item, lesson, outcome));
    }
    return { batch, outcome, items: steps };
  });
}

function learn(item: MeasuredBar, lesson: Lesson, options: ForecastOptions): void {
  const { asset, bar, gap } = item;
  const { model, settings } = asset;
  const asOf = formatInstant(bar.end);
  asset.told.asOf = asOf;
  lesson.bar = bar;
  lesson.return = item.return;
  if (gap !== null) {
    const from = new Date(gap.from).toISOString();
    lesson.publications.push({ event: { type: "gap", asset: asset.name, from, asOf, return: gap.return } });
  }
  const row = rowOf(settings, bar, item.return);
  if (row === null) return;
  const observation = settings.observesValues ? bar.price : item.return!;
  lesson.realised = asset.breaches.score(observation);
  // Only a breach is worth the cost of its probability.
  const limit = lesson.realised?.limits.at(-1);
  if (limit && model.forecaster && (observation < -limit.left || observation > limit.right))
    lesson.shock = shockOf(model.forecaster, observation);
  if (options.score && model.forecaster !== null) {
    lesson.score = {
      probability: model.forecaster.cdf(observation),
      logDensity: model.forecaster.logDensity(observation),
    };
  }
  model.observe(row, settings.calendar.minuteOfWeek(bar.end));
}

function obey(item: Commanded, lesson: Lesson, outcome: Outcome): void {
  const { asset, command } = item;
  const { model } = asset;
  if (command.op === "load-parameters") {
    model.load(command.fitted, asset.told.asOf);
    publishParameters(asset, lesson);
  } else if (command.op === "warm-up") warmUp(item, command, lesson);
  else if (command.op === "refit") {
    const held = model.window.total - model.window.first;
    if (held < FEWEST_TO_FIT)
      refuseCommand(outcome, item, `a fit needs ${FEWEST_TO_FIT} bars; the asset has ${held}`);
    // A second request must not queue a second fit behind one that is already due.
    else if (!model.refits.isDue) model.refits.ask(0);
  }
}

function warmUp({ asset, isFirst }: Commanded, command: WarmUp, lesson: Lesson): void {
  const { model } = asset;
  if (model.parameters !== null && !isFirst) return;
  if (isFirst) {
    model.window.appendPacked(command.rows);
    asset.told.asOf = formatInstant(command.lastBar.end);
    lesson.bar = command.lastBar;
  }
  model.load(model.parameters ?? command.fitted, asset.told.asOf);
  publishParameters(asset, lesson);
}

function conclude(item: ReturnItem, lesson: Lesson, outcome: Outcome): Step {
  const { asset } = item;
  const { model, told } = asset;
  const report = model.settleRefit(told.asOf);
  if (report !== null) outcome.refits.push(report);
  if (report?.outcome === "accepted") publishParameters(asset, lesson);
  const assessment = announce(asset, lesson);
  return {
    item,
    publications: lesson.publications,
    assessment,
    seq: told.seq,
    asOf: told.asOf,
    refitFailures: model.refits.state.failures,
    parameters: model.parameters,
  };
}

function publishParameters({ name, model }: Asset, lesson: Lesson): void {
  lesson.publications.push({ event: { type: "parameters", asset: name, ...model.parameters! } });
}
