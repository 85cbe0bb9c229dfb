import { z } from "zod";
import { portfolioNameSchema as name, portfolioDefinitionSchema } from "./definition.js";
import { memberForecastSchema, memberHistorySchema } from "./member-reports.js";
import { patchSchema, whatIfSchema } from "./requests/patch.js";
import { tradesSchema } from "./requests/trades.js";

/** Names the reply, for a caller that waits for one. */
const request = z.string().max(100);

export const portfolioCommandSchemas = [
  z.object({
    op: z.literal("put-portfolio"),
    portfolio: name,
    definition: portfolioDefinitionSchema,
    request: request.optional(),
  }),
  z.object({
    op: z.literal("patch-portfolio"),
    portfolio: name,
    patch: patchSchema,
    request: request.optional(),
  }),
  z.object({ op: z.literal("trade"), portfolio: name, trades: tradesSchema, request: request.optional() }),
  z.object({ op: z.literal("delete-portfolio"), portfolio: name }),
  z.object({ op: z.literal("what-if"), portfolio: name, question: whatIfSchema, request }),
  z.object({ op: z.literal("get-definition"), portfolio: name, request }),
  /** The members have been given histories, so a portfolio that has had no bar asks for them again. */
  z.object({ op: z.literal("warm-up-portfolio"), portfolio: name }),
  /** From a portfolio's owner to a member's: start or stop forwarding bars. */
  z.object({ op: z.literal("watch"), asset: name, portfolio: name, on: z.boolean() }),
  /** Likewise: send up to `rows` past bars, once. `request` is that of the what-if that needs them. */
  z.object({
    op: z.literal("send-history"),
    asset: name,
    portfolio: name,
    rows: z.int().positive(),
    request: request.optional(),
  }),
  /** The answer to it. `history` is null for an asset that has closed no bar. */
  z.object({
    op: z.literal("member-history"),
    portfolio: name,
    asset: name,
    history: memberHistorySchema.nullable(),
    request: request.optional(),
  }),
  /** From a member's owner to a portfolio's, for each closed bar, in order. */
  z.object({
    op: z.literal("member-bar"),
    portfolio: name,
    asset: name,
    end: z.number(),
    /** The bar's length in milliseconds. */
    bar: z.number().positive(),
    price: z.number(),
    /** The split-adjusted log return; null for a first bar and across a session gap. */
    return: z.number().nullable(),
    /** The log return across that gap. */
    gap: z.number().optional(),
    /** For the bar after this one. */
    forecast: memberForecastSchema.optional(),
  }),
] as const;

export type PortfolioCommand = z.infer<(typeof portfolioCommandSchemas)[number]>;
export type CommandOf<Op extends PortfolioCommand["op"]> = Extract<PortfolioCommand, { op: Op }>;
export type MemberBar = CommandOf<"member-bar">;
/** The commands that go to a portfolio's owner. */
export type StageCommand = Exclude<PortfolioCommand, { op: "watch" | "send-history" }>;
