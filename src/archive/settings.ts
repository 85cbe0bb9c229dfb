import { z } from "zod";
import { durationSchema } from "../market/duration.js";

const MIB = 1024 * 1024;

export const archiveSettingsSchema = z.strictObject({
  keep: durationSchema
    .prefault("7d")
    .describe("For how long after it was published an event is kept. 0s keeps none"),
  diskBytes: z
    .int()
    .min(MIB)
    .default(10 * 1024 * MIB)
    .describe("The most disk that the record may take. Beyond it the oldest events go early"),
});

export type ArchiveSettings = z.infer<typeof archiveSettingsSchema>;
