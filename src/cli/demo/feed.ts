import { setTimeout as sleep } from "node:timers/promises";
import { HOUR, SECOND } from "../../market/duration.js";
import type { Tick } from "../../market/tick.js";
import { HISTORY_BARS, SimulatedMarket } from "./market.js";

const BARS_AT_ONCE = 100;

/** Sends the history, and then each second's prices as it ends, until `signal` aborts. `bars` numbers them from 0. */
export async function runFeed(
  send: (ticks: Tick[], bars: number[]) => Promise<unknown>,
  signal: AbortSignal,
): Promise<void> {
  const market = new SimulatedMarket();
  let next = startOfHistory();
  let sent = 0;
  while (!signal.aborted) {
    const now = Date.now();
    // After the machine has slept, the market has been closed rather than running unseen.
    if (now - next > HOUR) next = startOfHistory();
    const ticks: Tick[] = [];
    const bars: number[] = [];
    for (; bars.length < BARS_AT_ONCE && next <= now; next += SECOND) {
      ticks.push(...market.step(next));
      bars.push(sent++);
    }
    if (ticks.length > 0) await send(ticks, bars);
    else await sleep(Math.min(next - now, SECOND));
  }
}

function startOfHistory(): number {
  return (Math.floor(Date.now() / SECOND) - HISTORY_BARS) * SECOND;
}
