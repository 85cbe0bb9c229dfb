import type { Tick } from "../../market/tick.js";
import { settingsLookup } from "../settings/asset-settings.js";
import type { EngineSettings } from "../settings/engine-settings.js";
import type { PortfolioWarmUp } from "./commands.js";
import { memberReturnsOf, sharedBars } from "./member-bars.js";
import { planOf } from "./plan.js";

/** Keeps a command within a Kafka record of the usual size. */
const MAX_RETURNS = 120_000;

/**
 * A command for each portfolio of the config that needs one and has all its members in the past ticks.
 * `read` goes through those ticks afresh at each call.
 */
export async function portfolioWarmUps(
  read: () => AsyncIterable<readonly Tick[]>,
  settings: EngineSettings,
  needsWarmUp: (portfolio: string) => boolean,
): Promise<PortfolioWarmUp[]> {
  const settingsOf = settingsLookup(settings);
  const commands: PortfolioWarmUp[] = [];
  for (const [portfolio, definition] of Object.entries(settings.portfolios)) {
    if (!needsWarmUp(portfolio)) continue;
    const plan = planOf(portfolio, definition, settings, settingsOf);
    const bars = await sharedBars(read(), plan, settingsOf);
    if (bars.length === 0) continue;
    const { window } = memberReturnsOf(bars, plan);
    const count = Math.min(window.total, plan.refit.window, Math.floor(MAX_RETURNS / window.width));
    const rows = window.pack(window.total - count, window.total);
    commands.push({
      op: "warm-up-portfolio",
      portfolio,
      assets: [...plan.members],
      clock: plan.clock,
      end: bars.at(-1)!.end,
      rows,
    });
  }
  return commands;
}
