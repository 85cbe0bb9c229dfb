import { z } from "zod";

export const instantSchema = z.iso.datetime();

export const levelUnitSchema = z
  .literal("level")
  .optional()
  .describe("Set for a rate or spread: changes and losses are in its own units, not log returns");

export const lossSchema = z.object({
  var: z.number().describe("Value at risk, as a loss"),
  es: z.number().nullable().describe("Expected shortfall, as a loss; null where the tail has no mean"),
});

export const levelRiskSchema = z.object({ level: z.number(), long: lossSchema, short: lossSchema });

export const moneyRiskSchema = z.object({
  position: z
    .number()
    .describe("Value held, or for a level the gain when it rises by 1; negative for a short"),
  risk: z.array(lossSchema.extend({ level: z.number() })),
});

export const breachesSchema = z.object({
  level: z.number().describe("The highest configured level"),
  bars: z.int().describe("Live forecasts scored, 250 at most"),
  long: z.int(),
  short: z.int(),
  light: z.enum(["green", "amber", "red"]).describe("The Basel traffic light of the worse side"),
});

export const suspicionSchema = z.object({
  cause: z
    .enum(["jump", "split", "unit", "incomplete-bar"])
    .describe("A lone jump, a likely split, a likely change of unit, or a bar whose last ticks never came"),
  since: instantSchema.describe("The end of the bar in doubt"),
  ratio: z.number().optional().describe("The split that would explain it, as `POST …/splits` takes it"),
});

export const ALERT_RULES = [
  "tail-spike",
  "large-move",
  "tail-index",
  "var-limit",
  "breach",
  "breach-rate",
  "stale-feed",
  "refit-failing",
  "portfolio-limit",
  "gap",
  "shock",
  "suspect-price",
  "late-ticks",
  "clock-skew",
] as const;

export const severitySchema = z.enum(["warning", "critical"]);
const resolveReasonSchema = z.enum(["recovered", "rule-removed", "deleted"]);

/** The fields after `threshold` are on every new alert; those stored by release 0.1.0 lack them. */
export const alertSchema = z.object({
  type: z.literal("alert"),
  id: z.string().describe("Unique to this event, and the same on every replay"),
  asset: z.string().describe("The asset, or the portfolio's id for a portfolio rule"),
  seq: z.int().describe("The seq of the forecast that it follows"),
  asOf: instantSchema,
  rule: z.enum(ALERT_RULES),
  name: z.string().describe("The rule's name in the config; by default the rule itself"),
  side: z.enum(["left", "right"]).nullable(),
  state: z.enum(["firing", "resolved"]),
  value: z.number(),
  threshold: z.number(),
  severity: severitySchema.optional().describe("A warning that worsens fires again as critical"),
  summary: z.string().optional().describe("What happened, in one line"),
  price: z.number().nullable().optional().describe("The price behind it; null for a portfolio"),
  move: z.number().nullable().optional().describe("The log return behind it, or a portfolio's gain"),
  reason: resolveReasonSchema.optional().describe("Why it resolved"),
  unit: levelUnitSchema,
  portfolio: z.string().optional().describe("Set, like `asset`, to the portfolio's id if it is about one"),
});

export type Breaches = z.infer<typeof breachesSchema>;
export type Suspicion = z.infer<typeof suspicionSchema>;
export type Loss = z.infer<typeof lossSchema>;
export type LevelRisk = z.infer<typeof levelRiskSchema>;
export type MoneyRisk = z.infer<typeof moneyRiskSchema>;
export type Severity = z.infer<typeof severitySchema>;
export type ResolveReason = z.infer<typeof resolveReasonSchema>;
export type AlertEvent = z.infer<typeof alertSchema>;
