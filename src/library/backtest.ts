import { type BacktestReport, backtest as backtestBatches } from "../backtest/assets.js";
import { type SettingsLookup, settingsLookup } from "../engine/settings/asset-settings.js";
import { inlineTaskRunner } from "../engine/tasks.js";
import { InputError } from "../input-error.js";
import { createTickDecoder } from "../market/feeds.js";
import type { Tick, Unreadable } from "../market/tick.js";
import { checkSettings, type Settings, type TickInput } from "./inputs.js";

const BATCH_TICKS = 4096;

/**
 * Walks the live engine forward over ticks, oldest first, and gives what `tailwatch backtest --json` prints.
 * Fits run on the calling thread. A tick that cannot be read is an `InputError`.
 */
export async function backtest(
  ticks: Iterable<TickInput> | AsyncIterable<TickInput>,
  settings: Settings = {},
): Promise<BacktestReport> {
  const checked = checkSettings(settings);
  return backtestBatches(inBatches(ticks, settingsLookup(checked)), checked, inlineTaskRunner);
}

async function* inBatches(
  ticks: Iterable<TickInput> | AsyncIterable<TickInput>,
  settingsOf: SettingsLookup,
): AsyncGenerator<Tick[]> {
  const decoder = createTickDecoder(undefined, { settingsOf });
  const batch: Tick[] = [];
  let index = 0;
  for await (const tick of ticks) {
    const decoded: (Tick | Unreadable)[] = [];
    decoder.decodeValue(tick, decoded);
    for (const input of decoded) {
      if (input.op === "unreadable") throw new InputError(`tick ${index}: ${input.detail}`);
      batch.push(input);
    }
    index++;
    if (batch.length >= BATCH_TICKS) yield batch.splice(0);
  }
  yield batch;
}
