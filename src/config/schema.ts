import { z } from "zod";
import { archiveSettingsSchema } from "../archive/settings.js";
import { engineSettingsSchema } from "../engine/settings/engine-settings.js";
import { liveFeedSchema } from "../feeds/settings.js";
import { kafkaSettingsSchema } from "../kafka/settings.js";
import { receiversSchema } from "../server/receivers/settings.js";
import { serverSettingsSchema, webhookSettingsSchema } from "../server/settings.js";
import { workerSettingsSchema } from "../workers/pool.js";

export const configSchema = engineSettingsSchema.extend({
  dataDir: z
    .string()
    .min(1)
    .default("tailwatch-data")
    .describe("Where the record is kept, and the embedded service's state"),
  history: z
    .array(z.string().min(1))
    .default([])
    .describe("Files of past prices from which new assets warm up"),
  feed: liveFeedSchema,
  server: serverSettingsSchema.prefault({}),
  kafka: kafkaSettingsSchema.prefault({}),
  webhook: webhookSettingsSchema.prefault({}),
  receivers: receiversSchema,
  archive: archiveSettingsSchema.prefault({}).describe("The record of past events"),
  workers: workerSettingsSchema.prefault({}),
  logLevel: z.enum(["debug", "info", "warn", "error", "silent"]).default("info"),
});

export type Config = z.output<typeof configSchema>;
export type ConfigInput = z.input<typeof configSchema>;
