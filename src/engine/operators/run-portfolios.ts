import { concatMap, type OperatorFunction } from "rxjs";
import { type Command, isForPortfolio } from "../commands/commands.js";
import type { Outcome } from "../partition.js";
import type { StageCommand } from "../portfolio/commands.js";
import type { PortfolioStage } from "../portfolio/stage.js";
import type { Work } from "./work.js";

/**
 * Runs the second stage. A sole partition owns every portfolio, so its members' bars go straight in;
 * otherwise they are left in the outcome for the log to carry.
 */
export function runPortfolios(
  stage: PortfolioStage,
  isSole: boolean,
): OperatorFunction<Work<unknown>, Outcome> {
  return concatMap(async ({ batch, outcome }) => {
    const own: readonly Command[] = isSole ? outcome.forwarded.splice(0) : [];
    const commands: StageCommand[] = [];
    for (const inputs of [own, batch.inputs]) {
      for (const input of inputs) {
        if (input.op !== undefined && input.op !== "unreadable" && isForPortfolio(input))
          commands.push(input);
      }
    }
    await stage.process(commands, batch, outcome);
    return outcome;
  });
}
