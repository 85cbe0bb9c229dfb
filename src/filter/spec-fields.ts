// The keys of a specification, each checked alone. `specification.ts` checks that they make a model.
import { z } from "zod";

const scalingSchema = z
  .enum(["none", "inverse-root", "inverse"])
  .default("inverse")
  .describe("The power of the Fisher information that multiplies the score");

const movingShapeSchema = z.strictObject({
  dynamics: z.enum(["qar", "qarma"]).describe("QAR(1), or QARMA(1,1), which adds the previous score"),
  scaling: scalingSchema,
  floor: z.number().min(0).max(50).default(0).describe("The shape is floor + exp(state)"),
  limits: z.array(z.number()).length(2).nullable().default(null).describe("The shape is kept in this range"),
  maxStep: z.number().positive().nullable().default(null).describe("A soft cap on one step of the state"),
  lightFrom: z
    .number()
    .positive()
    .optional()
    .describe("A tail with an index above this steps as if it were this heavy, so that it does not drift"),
  followsScale: z.boolean().optional().describe("The level of the state moves with the log scale"),
});

const shapeSchema = z.union([z.number(), z.enum(["estimated", "infinite"]), movingShapeSchema], {
  error: 'expected a number, "estimated", "infinite", or a moving shape such as {dynamics: qar}',
});

const locationSchema = z.strictObject({
  dynamics: z.enum(["zero", "constant", "qar"]).default("constant"),
  scaling: scalingSchema,
  inMean: z.boolean().default(false).describe("Adds a risk premium in proportion to the scale"),
  martingale: z.boolean().default(false).describe("Centres the error, so that the location is the mean"),
});

const burstSchema = z
  .strictObject({
    persistence: z.number().min(0).lt(1).default(0.9),
    response: z.number().positive().max(1).default(0.02),
    neutral: z.number().min(0).default(1.4).describe("The squared residual that leaves the factor at 1"),
    cap: z.number().positive().max(1e6).default(2500).describe("A soft cap on the squared residual"),
  })
  .refine(({ persistence, response, neutral }) => response * neutral < 1 - persistence, {
    error: "response times neutral must be less than 1 - persistence, or the variance could turn negative",
  })
  .describe("A fast GARCH-like factor on the variance. Its constants are not estimated");

const rangeSchema = z
  .strictObject({
    burstPersistence: z.number().min(0).max(0.85).default(0.7),
    burstResponse: z.number().positive().max(0.12).default(0.07),
  })
  .describe("The scale learns from a bar's range, where it has one. These constants are not estimated");

const scaleSchema = z.strictObject({
  components: z.literal([0, 1, 2]).default(1),
  scaling: scalingSchema,
  leverage: z.enum(["none", "centred", "uncentred"]).default("none"),
  nonNegativeNews: z.boolean().default(false).describe("Larger news never lowers the scale, on either side"),
  burst: burstSchema.nullable().default(null),
  range: rangeSchema.nullable().optional(),
  first: z.enum(["mean", "estimated"]).default("mean").describe("The log scale of the first observation"),
});

export const fieldsSchema = z.strictObject({
  name: z.string().min(1).max(100).default("custom"),
  family: z.string().default("generalised-t"),
  location: locationSchema.prefault({}),
  scale: scaleSchema.prefault({}),
  shapes: z
    .record(z.string(), shapeSchema)
    .default({})
    .describe("By shape or group of shapes. One that is not named is estimated as a constant"),
  covariates: z.array(z.string().min(1).max(100)).max(8).default([]),
  covariatesIn: z
    .array(z.string())
    .max(8)
    .default(["scale"])
    .describe("The equations that the covariates enter: location, scale or a moving shape"),
  fixed: z.record(z.string(), z.number()).default({}).describe("Parameters held at a value, by name"),
  bounds: z
    .record(z.string(), z.array(z.number()).length(2))
    .default({})
    .describe("Ranges that a fit keeps parameters in, by name"),
  priors: z
    .record(z.string(), z.strictObject({ mean: z.number(), sd: z.number().positive() }))
    .default({})
    .describe("Gaussian priors by parameter name"),
});

/** The same keys with no defaults, so that a key that is left out can keep a preset's value. */
export const specOverridesSchema = withoutDefaults(fieldsSchema).extend({
  location: withoutDefaults(locationSchema).optional(),
  scale: withoutDefaults(scaleSchema).optional(),
});

export type ModelSpec = z.output<typeof fieldsSchema>;
export type ModelSpecInput = z.input<typeof fieldsSchema>;
export type MovingShape = z.output<typeof movingShapeSchema>;
export type Scaling = z.output<typeof scalingSchema>;

type Defaulted = z.ZodOptional<z.ZodType> | z.ZodDefault<z.ZodType> | z.ZodPrefault<z.ZodType>;

function withoutDefaults<Fields extends Record<string, Defaulted>>(
  schema: z.ZodObject<Fields>,
): z.ZodObject<{ [Key in keyof Fields]: z.ZodOptional<ReturnType<Fields[Key]["unwrap"]>> }, z.core.$strict> {
  const fields = Object.entries(schema.shape).map(([key, field]) => [key, field.unwrap().optional()]);
  return z.strictObject(Object.fromEntries(fields) as never);
}
