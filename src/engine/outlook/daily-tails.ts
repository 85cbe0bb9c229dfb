import { z } from "zod";
import { createFilter } from "../../filter/create-filter.js";
import type { Filter } from "../../filter/filter.js";
import { resolveModel } from "../../filter/presets.js";
import type { LevelRisk } from "../events/event-parts.js";
import { addToMean, emptyMean, meanWithPrior, prependToMean, runningMeanSchema } from "./running-mean.js";

const USUAL_TAIL_INDEX = 6;
const TAIL = { persistence: 0.95, response: 0.005, limits: [3, 20], maxStep: 0.3 };
/** The levels leave out the largest moves, so a day's squared return is usually this much above them. */
const USUAL_SQUARE = 1.1;
const CALIBRATION = { priorDays: 100, memory: 750, largestSquare: 25 };

export const tailsStateSchema = z.object({
  filter: z.array(z.number()).nullable(),
  squares: runningMeanSchema,
});

type TailsState = z.infer<typeof tailsStateSchema>;

let shared: { readonly filter: Filter; readonly start: number[] } | undefined;

/**
 * The distribution of a day's return over its forecast deviation: a t whose two tail indices follow their
 * scores, as those of a bar do, and a slow correction of the deviation itself.
 */
export class DailyTails {
  private cached: { readonly levels: readonly unknown[]; readonly risk: readonly LevelRisk[] } | null = null;

  constructor(readonly state: TailsState = { filter: null, squares: emptyMean() }) {}

  /** The log of the ratio of this asset's deviation to the forecast, beyond what is usual. */
  get calibration(): number {
    return (
      Math.log(meanWithPrior(this.state.squares, USUAL_SQUARE, CALIBRATION.priorDays) / USUAL_SQUARE) / 2
    );
  }

  learn(standardised: number): void {
    const filter = this.loaded();
    filter.update(standardised / Math.sqrt(USUAL_SQUARE) / Math.exp(this.calibration));
    this.state.filter = filter.saveState();
    addToMean(
      this.state.squares,
      Math.min(standardised ** 2, CALIBRATION.largestSquare),
      1,
      CALIBRATION.memory,
    );
    this.cached = null;
  }

  /** VaR and ES for a deviation of 1. They change once a day, so they are kept. */
  risk(levels: readonly { readonly level: number }[]): readonly LevelRisk[] {
    if (this.cached?.levels === levels) return this.cached.risk;
    const filter = this.loaded();
    const risk = levels.map(({ level }) => ({
      level,
      long: { var: -filter.quantile(1 - level), es: -filter.tailMean(1 - level) },
      short: { var: filter.quantile(level), es: filter.tailMean(level) },
    }));
    this.cached = { levels, risk };
    return risk;
  }

  prepend(earlier: TailsState): void {
    prependToMean(this.state.squares, earlier.squares, CALIBRATION.memory);
    this.state.filter ??= earlier.filter;
    this.cached = null;
  }

  /** Every asset has the same parameters, so one filter serves them all in turn. */
  private loaded(): Filter {
    shared ??= standardFilter();
    shared.filter.loadState(this.state.filter ?? shared.start);
    return shared.filter;
  }
}

function standardFilter(): { filter: Filter; start: number[] } {
  const { persistence, response, limits, maxStep } = TAIL;
  const moving = { dynamics: "qar", scaling: "inverse", floor: 0, limits, maxStep } as const;
  const model = resolveModel({
    location: { dynamics: "zero" },
    scale: { components: 0 },
    shapes: { leftTail: moving, rightTail: moving, peakedness: 2, skew: 0.5 },
  });
  const tails = ["leftTail", "rightTail"].flatMap((tail) => [
    [`${tail}.level`, Math.log(USUAL_TAIL_INDEX)],
    [`${tail}.persistence`, persistence],
    [`${tail}.response`, response],
  ]);
  const logScale = Math.log(1 - 2 / USUAL_TAIL_INDEX) / 2;
  const filter = createFilter(model, { logScale, ...Object.fromEntries(tails) });
  return { filter, start: filter.saveState() };
}
