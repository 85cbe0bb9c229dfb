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

/** What one step of an asset has given so far. */
export interface StepResult {
  readonly publications: Publication[];
  /** The bar after which to forecast, if any. */
  bar: Bar | null;
  return: number | null;
  realised: Assessment["realised"];
  score: Publication["score"];
  outlookScores: OutlookScore[] | undefined;
}

export function emptyStepResult(): StepResult {
  return {
    publications: [],
    bar: null,
    return: null,
    realised: null,
    score: undefined,
    outlookScores: undefined,
  };
}

export function publishParameters({ name, model }: Pick<Asset, "name" | "model">, result: StepResult): void {
  result.publications.push({ event: { type: "parameters", asset: name, ...model.parameters! } });
}
