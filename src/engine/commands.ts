import { z } from "zod";
import { MAX_NAME_LENGTH } from "../market/tick.js";
import { fittedModelSchema } from "./parameter-set.js";

const asset = z.string().min(1).max(MAX_NAME_LENGTH);

export const commandSchema = z.discriminatedUnion("op", [
  z.object({ op: z.literal("load-parameters"), asset, fitted: fittedModelSchema }),
  z.object({ op: z.literal("refit"), asset }),
  /** Prices from `time` on are divided by `ratio`: 4 for a four-for-one split. */
  z.object({ op: z.literal("split"), asset, time: z.number(), ratio: z.number().positive() }),
]);

/** A write that must reach the owner of its asset or portfolio. Plain JSON. */
export type Command = z.infer<typeof commandSchema>;

/** The name that decides which partition a command belongs to. */
export function ownerOf(command: Command): string {
  return command.asset;
}
