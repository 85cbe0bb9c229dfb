import { z } from "zod";

export const modelSpecSchema = z.strictObject({
  name: z.string(),
  covariates: z.array(z.string()).default([]),
});

export type ModelSpec = z.infer<typeof modelSpecSchema>;
