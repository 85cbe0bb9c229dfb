import type { Side } from "../../filter/filter.js";
import type { Bar } from "../../market/bar-builder.js";
import type { ForecastEvent } from "../events/events.js";
import type { OutlookScore, Publication } from "../partition.js";
import type { Asset } from "./asset.js";
import type { Realised } from "./breach-record.js";

/** What the alert rules see of a forecast. */
export interface Assessment {
  readonly forecast: ForecastEvent;
  readonly heaviness: Readonly<Record<Side, number>>;
  readonly normalHeaviness: Readonly<Record<Side, number>>;
  readonly realised: Realised | null;
}

/** A move beyond what `shock` or `gap` allows. */
export interface LargeMove {
  readonly move: number;
  readonly threshold: number;
  /** The length of the gap that it crossed; null for a move inside a bar. */
  readonly pause: number | null;
  readonly time: number;
  readonly price: number;
}

/** What one step of an asset has given so far. */
export interface StepResult {
  readonly publications: Publication[];
  /** The bar after which to forecast, if any. */
  bar: Bar | null;
  return: number | null;
  largeMove: LargeMove | null;
  /** The end of a bar whose move this step has taken back. */
  corrected: number | null;
  realised: Assessment["realised"];
  score: Publication["score"];
  outlookScores: OutlookScore[] | undefined;
}

export function emptyStepResult(): StepResult {
  return {
    publications: [],
    bar: null,
    return: null,
    largeMove: null,
    corrected: null,
    realised: null,
    score: undefined,
    outlookScores: undefined,
  };
}

export function publishParameters({ name, model }: Pick<Asset, "name" | "model">, result: StepResult): void {
  result.publications.push({ event: { type: "parameters", asset: name, ...model.parameters! } });
}
