import { setImmediate as nextTurn } from "node:timers/promises";
import type { Command } from "../../engine/commands/commands.js";
import { pastsOfDailyCandles } from "../../engine/outlook/daily-candles.js";
import { inlineTaskRunner } from "../../engine/tasks.js";
import { historyCommand } from "../../engine/warm-up.js";
import { InputError } from "../../input-error.js";
import { DAY, HOUR } from "../../market/duration.js";
import { createTickDecoder } from "../../market/feeds.js";
import type { Tick } from "../../market/tick.js";
import { acknowledgementSchema } from "../bodies.js";
import { decodeTickBody } from "../http/tick-body.js";
import type { Queries } from "../view/queries.js";
import { type Answer, type Route, route } from "./route.js";
import { ACCEPTED, submit } from "./writes.js";

const TICKS_AT_ONCE = 2000;

export const assetHistoryRoute: Route = route({
  method: "POST",
  path: "/v1/assets/:asset/history",
  operation: "addAssetHistory",
  summary:
    "Add past ticks or candles, older than those it has. It is re-fitted; no forecast is made for the past",
  takesTicks: true,
  responses: { 202: acknowledgementSchema },
  async handle({ name, text }, context): Promise<Answer> {
    const { queries } = context;
    await submit(context, await commandFor(name, ticksIn(text, name, queries), queries));
    return ACCEPTED;
  },
});

/** Oldest first. A history with a hole would be fitted as if it were whole, so one bad tick refuses it all. */
function ticksIn(text: string, name: string, { settingsOf }: Queries): Tick[] {
  const ticks = decodeTickBody(text, createTickDecoder(undefined, { settingsOf }), { key: name }).map(
    (input, index) => {
      if (input.op === "unreadable") throw new InputError(`tick ${index}: ${input.detail}`);
      if (input.asset !== name) throw new InputError(`tick ${index} is of ${JSON.stringify(input.asset)}`);
      return input;
    },
  );
  return ticks.sort((first, second) => first.time - second.time);
}

/** As in a `history` file, daily candles of an intraday asset are for its outlook alone. */
async function commandFor(
  asset: string,
  ticks: readonly Tick[],
  { settings, settingsOf }: Queries,
): Promise<Command> {
  const now = Date.now();
  const areDaily =
    ticks.length > 1 &&
    ticks.every(({ time }, at) => at === 0 || time - ticks[at - 1]!.time > DAY - 4 * HOUR);
  const past =
    areDaily &&
    settingsOf(asset).bar < DAY &&
    (await pastsOfDailyCandles(inParts(ticks), settingsOf)).get(asset);
  if (past) return { op: "warm-up-outlook", asset, past };
  return historyCommand(asset, inParts(ticks), { settings, runner: inlineTaskRunner, now });
}

/** With pauses, so that a long history does not hold the stream. */
async function* inParts(ticks: readonly Tick[]): AsyncIterable<readonly Tick[]> {
  for (let start = 0; start < ticks.length; start += TICKS_AT_ONCE) {
    yield ticks.slice(start, start + TICKS_AT_ONCE);
    await nextTurn();
  }
}
