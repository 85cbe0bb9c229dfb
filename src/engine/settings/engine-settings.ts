import { z } from "zod";
import { modelChoiceSchema } from "../../filter/presets.js";
import { dateSchema, earlyCloseSchema, sessionSchema, timeOfDaySchema } from "../../market/calendar.js";
import { CHANGES } from "../../market/changes.js";
import { DAY, durationSchema } from "../../market/duration.js";
import { timeZoneSchema } from "../../market/zone.js";
import { levelSchema } from "../alerts/rule-fields.js";
import { alertRuleSchema } from "../alerts/rules.js";
import { splitSchema } from "../commands/commands.js";
import { DEFAULT_OUTLOOK, outlookHorizonSchema } from "../outlook/horizons.js";
import { portfolioDefinitionSchema, portfolioNameSchema } from "../portfolio/definition.js";

export const MAX_HORIZON_BARS = 2000;
export const MAX_PATHS = 200_000;
/** Bars times paths in one simulation. */
export const MAX_SIMULATION_STEPS = 20_000_000;
export const MAX_REFIT_LAG = 256;

const barSchema = durationSchema.refine(
  (bar) => bar >= 100 && bar <= 366 * DAY && (bar < DAY || bar % DAY === 0),
  "expected at least 100ms, and whole days from 1d on",
);

const refitSchema = z
  .strictObject({
    window: z.int().min(100).max(100_000).describe("Bars in a fit: 3,000 daily or 12,000 intraday"),
    first: z.int().min(50).describe("Bars before the first fit: 250"),
    every: z.int().min(10).describe("Bars between fits: 250 daily or 1,000 intraday"),
    lag: z
      .int()
      .min(0)
      .max(MAX_REFIT_LAG)
      .describe("Bars from asking for a fit to using it: 2 daily or 10 intraday"),
    wait: z.boolean().describe("Hold the stream for a late fit, so that the output equals a replay's"),
  })
  .partial();

/** What can differ from asset to asset. */
const assetFields = {
  bar: barSchema,
  model: z.union([z.literal("auto"), modelChoiceSchema]).describe("A preset, a specification, or auto"),
  changes: z.enum(CHANGES).describe("absolute for a rate or spread, which may be zero or negative"),
  levels: z.array(levelSchema).min(1).max(10),
  grace: durationSchema.describe("How long after its end a bar still takes ticks"),
  sessionBreak: durationSchema.describe("An intraday pause this long is a gap, not a return"),
  timeZone: timeZoneSchema.describe("The market's zone, for seasonality, sessions and the daily close"),
  dayClose: timeOfDaySchema.describe(
    "The local time at which the day closes: learned if left out, or midnight for daily bars",
  ),
  sessions: z.array(sessionSchema).max(50).describe("Ticks outside them are dropped; none means always open"),
  holidays: z.array(dateSchema).max(5000).describe("Dates on which the market is shut"),
  earlyCloses: z.array(earlyCloseSchema).max(1000).describe("Dates on which it closes early, and when"),
  outlook: z.array(outlookHorizonSchema).max(8).describe("The outlook's horizons; none turns it off"),
  seasonality: z.boolean().describe("Learn a time-of-day profile for intraday bars"),
  badPrints: z.boolean().describe("Drop off-market ticks that the market disowns"),
  splits: z.array(splitSchema).max(100),
  horizons: z.array(z.int().min(1).max(MAX_HORIZON_BARS)).max(8).describe("In bars; simulated at every bar"),
  paths: z.int().min(1000).max(MAX_PATHS).describe("Simulated paths for horizons"),
  position: z
    .number()
    .min(-1e15)
    .max(1e15)
    .nullable()
    .describe("Value held, negative for a short. For a level, the gain when it rises by 1"),
  alerts: z.array(alertRuleSchema).max(32),
  refit: refitSchema,
};

const overrideSchema = z
  .strictObject(assetFields)
  .partial()
  .extend({ match: z.string().min(1).describe("An asset's name, with * for any run of characters") });

export const engineSettingsSchema = z.strictObject({
  bar: assetFields.bar.prefault("1m"),
  model: assetFields.model.prefault("default"),
  changes: assetFields.changes.default("log"),
  levels: assetFields.levels.default([0.95, 0.975, 0.99]),
  grace: assetFields.grace.prefault("2s"),
  sessionBreak: assetFields.sessionBreak.prefault("30m"),
  timeZone: assetFields.timeZone.default("UTC"),
  dayClose: assetFields.dayClose.optional(),
  sessions: assetFields.sessions.default([]),
  holidays: assetFields.holidays.default([]),
  earlyCloses: assetFields.earlyCloses.default([]),
  outlook: assetFields.outlook.default([...DEFAULT_OUTLOOK]),
  seasonality: assetFields.seasonality.default(true),
  badPrints: assetFields.badPrints.default(true),
  splits: assetFields.splits.default([]),
  horizons: assetFields.horizons.default([]),
  paths: assetFields.paths.default(10_000),
  position: assetFields.position.default(null),
  alerts: assetFields.alerts.prefault([
    { rule: "tail-spike" },
    { rule: "large-move" },
    { rule: "breach-rate" },
    { rule: "refit-failing" },
    { rule: "stale-feed" },
    { rule: "gap" },
    { rule: "shock" },
    { rule: "suspect-price" },
    { rule: "late-ticks" },
    { rule: "clock-skew" },
  ]),
  refit: assetFields.refit.default({}),
  assets: z.array(overrideSchema).max(10_000).default([]).describe("Every match applies, later over earlier"),
  portfolios: z.record(portfolioNameSchema, portfolioDefinitionSchema).default({}).describe("By id"),
  closeQuietBars: z.boolean().default(true).describe("Close a quiet asset's bar by the wall clock"),
  maxAssets: z.int().positive().default(100_000).describe("On one partition"),
  restartChangedAssets: z
    .boolean()
    .default(false)
    .describe("Let an asset warm up afresh when its stored history does not suit the new settings"),
});

export type EngineSettings = z.output<typeof engineSettingsSchema>;
export type AssetFields = Pick<EngineSettings, keyof typeof assetFields>;
