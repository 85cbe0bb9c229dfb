import type { z } from "zod";
import { type EngineSettings, engineSettingsSchema } from "../engine/settings/engine-settings.js";
import { validate } from "../validate.js";

/** A tick as the service takes it. Time is ISO 8601 or an epoch; `bid` and `ask` may stand for `price`. */
export interface TickInput {
  readonly asset: string;
  readonly time: number | string;
  readonly price?: number | string;
  readonly bid?: number | string;
  readonly ask?: number | string;
  /** A candle's extremes, for the span since the asset's previous tick. */
  readonly high?: number | string;
  readonly low?: number | string;
  readonly covariates?: Readonly<Record<string, number>>;
}

/** The keys of the config file that shape forecasts. */
export type Settings = z.input<typeof engineSettingsSchema>;

export function checkSettings(settings: Settings): EngineSettings {
  return validate(engineSettingsSchema, settings, "settings");
}
