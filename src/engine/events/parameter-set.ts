import { z } from "zod";
import { modelSpecSchema } from "../../filter/specification.js";
import { instantSchema, levelUnitSchema } from "./event-parts.js";

const estimateSchema = z.object({ estimate: z.number(), standardError: z.number().nullable().default(null) });

const specificationTestSchema = z.object({
  name: z.string(),
  statistic: z.number().nullable(),
  pValue: z.number().nullable(),
  meaning: z.string(),
});

/** The schema's own copy holds each number as an object, which makes a profile three times the size. */
function unboxed(numbers: number[]): number[] {
  const copy = new Array<number>(numbers.length);
  for (let index = 0; index < copy.length; index++) copy[index] = numbers[index]!;
  return copy;
}

/** What `fit --json` writes and `PUT …/parameters` takes. Other keys are ignored. */
export const fittedModelSchema = z.object({
  model: modelSpecSchema,
  bar: z.string().nullable().default(null).describe("The spacing of the observations, where known"),
  unit: levelUnitSchema,
  parameters: z.record(z.string(), estimateSchema),
  observations: z.int().nonnegative().default(0),
  logLikelihood: z.number().nullable().default(null),
  converged: z.boolean().default(true),
  seasonality: z.array(z.number()).max(20_000).overwrite(unboxed).nullable().default(null),
  diagnostics: z.array(specificationTestSchema).max(200).default([]),
});

export const parameterSetSchema = fittedModelSchema.extend({
  version: z.int().positive(),
  source: z.enum(["fit", "loaded"]),
  asOf: instantSchema.nullable().describe("The asset's last closed bar when the set came into force"),
});

export type FittedModel = z.infer<typeof fittedModelSchema>;
export type ParameterSet = z.infer<typeof parameterSetSchema>;
