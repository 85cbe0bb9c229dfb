import { z } from "zod";
import { isLevel, isPrice, nameFault } from "../../market/tick-checks.js";
import { fittedModelSchema } from "../events/parameter-set.js";
import { outlookPastSchema } from "../outlook/past.js";
import { type PortfolioCommand, portfolioCommandSchemas, type StageCommand } from "../portfolio/commands.js";

const asset = z.string().refine((name) => nameFault(name) === null, "not a usable name");
const instant = z.number().min(Date.UTC(1000, 0)).lt(Date.UTC(10_000, 0));
const ratio = z.number().min(1e-9).max(1e9).describe("New shares for each old one: 4 for four-for-one");

/** A split as users declare it. */
export const splitSchema = z.strictObject({
  time: z
    .union([z.iso.datetime({ offset: true }), z.iso.date()], "expected an ISO date, or a time with its zone")
    .transform((text) => Date.parse(text))
    .describe("When prices start to reflect it. A date means its midnight in UTC"),
  ratio,
});

const lastBar = z.object({
  end: instant,
  time: instant,
  price: z.number().refine((price) => isPrice(price) || isLevel(price), "not a usable price"),
});

export const commandSchema = z.discriminatedUnion("op", [
  z.object({ op: z.literal("load-parameters"), asset, fitted: fittedModelSchema }),
  z.object({ op: z.literal("refit"), asset }),
  z.object({ op: z.literal("split"), asset, time: z.number(), ratio }),
  z.object({ op: z.literal("delete-asset"), asset }),
  /** Past bars for an asset that may have later ones. `ends` holds the end of each row's bar, as doubles. */
  z.object({
    op: z.literal("add-history"),
    asset,
    layout: z.string(),
    rows: z.base64(),
    ends: z.base64(),
    longPauses: z.array(z.tuple([z.number(), z.number()])).optional(),
    outlook: outlookPastSchema,
    lastBar,
  }),
  /** History and its fit, for an asset that has no parameters yet. */
  z.object({
    op: z.literal("warm-up"),
    asset,
    layout: z.string(),
    fitted: fittedModelSchema,
    rows: z.base64(),
    /** The values in each row. A command of format 1 lacks it, and its rows lack the range. */
    width: z.int().positive().nullable().default(null),
    longPauses: z.array(z.tuple([z.number(), z.number()])).optional(),
    outlook: outlookPastSchema.optional(),
    /** The end of the first bar, where daily candles take the outlook further back. */
    firstEnd: z.number().optional(),
    lastBar,
  }),
  /** What daily candles tell the outlook of an intraday asset, which ignores those that it has had. */
  z.object({ op: z.literal("warm-up-outlook"), asset, past: outlookPastSchema }),
  ...portfolioCommandSchemas,
]);

/** A write that must reach the owner of its asset or portfolio. Plain JSON. */
export type Command = z.infer<typeof commandSchema>;
export type AssetCommand = Exclude<Command, PortfolioCommand>;
export type Watch = Extract<Command, { op: "watch" }>;
export type AddHistory = Extract<Command, { op: "add-history" }>;
export type WarmUp = Extract<Command, { op: "warm-up" }>;

export function isForPortfolio(command: Command): command is StageCommand {
  return "portfolio" in command && command.op !== "watch" && command.op !== "send-history";
}

/** The name that decides which partition a command belongs to. */
export function ownerOf(command: Command): string {
  return isForPortfolio(command) ? command.portfolio : command.asset;
}
