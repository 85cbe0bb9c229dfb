import type { Bar } from "../../market/bar-builder.js";
import type { Assessment } from "../alerts/readings.js";
import type { Publication } from "../partition.js";
import type { Asset } from "./asset.js";

/** What one step of an asset has given so far. */
export interface StepResult {
  readonly publications: Publication[];
  /** The bar after which to forecast, if any. */
  bar: Bar | null;
  return: number | null;
  realised: Assessment["realised"];
  shock: Assessment["shock"];
  score: Publication["score"];
}

export function emptyStepResult(): StepResult {
  return { publications: [], bar: null, return: null, realised: null, shock: null, score: undefined };
}

export function publishParameters({ name, model }: Pick<Asset, "name" | "model">, result: StepResult): void {
  result.publications.push({ event: { type: "parameters", asset: name, ...model.parameters! } });
}
