import { z } from "zod";
import type { Bar } from "../../market/bar-builder.js";
import { portfolioNameSchema as name, portfolioDefinitionSchema } from "./definition.js";

export const portfolioCommandSchemas = [
  z.object({ op: z.literal("put-portfolio"), portfolio: name, definition: portfolioDefinitionSchema }),
  z.object({ op: z.literal("delete-portfolio"), portfolio: name }),
  /** Past returns, for a portfolio that has had no bar yet. */
  z.object({
    op: z.literal("warm-up-portfolio"),
    portfolio: name,
    assets: z.array(name).min(1),
    clock: z.string(),
    /** The end of the last bar. */
    end: z.number(),
    rows: z.base64(),
  }),
  /** From a portfolio's owner to a member's: start or stop forwarding bars. */
  z.object({ op: z.literal("watch"), asset: name, portfolio: name, on: z.boolean() }),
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
  }),
] as const;

export type PortfolioCommand = z.infer<(typeof portfolioCommandSchemas)[number]>;
export type MemberBar = Extract<PortfolioCommand, { op: "member-bar" }>;
export type PortfolioWarmUp = Extract<PortfolioCommand, { op: "warm-up-portfolio" }>;
/** The commands that go to a portfolio's owner. */
export type StageCommand = Exclude<PortfolioCommand, { op: "watch" }>;

export function memberBar(
  portfolio: string,
  { name, settings }: { readonly name: string; readonly settings: { readonly bar: number } },
  { end, price }: Bar,
  barReturn: number | null,
): MemberBar {
  return { op: "member-bar", portfolio, asset: name, end, bar: settings.bar, price, return: barReturn };
}

export function portfolioOwnerOf(command: PortfolioCommand): string {
  return command.op === "watch" ? command.asset : command.portfolio;
}
