import type { Command } from "commander";
import { replay } from "../../engine/replay.js";
import { WorkerPool } from "../../workers/pool.js";
import {
  addEngineOptions,
  type EngineOptions,
  prepareRun,
  RejectionTally,
} from "../options/engine-options.js";
import { noteToStderr } from "../options/file-options.js";
import { examples, print } from "../output.js";
import { showProgress } from "../progress.js";

export function register(program: Command): void {
  const command = program
    .command("replay")
    .description("Run the engine over a file and print its events, one JSON object a line")
    .argument("<file>", "prices or ticks, as CSV, JSON, .xlsx, .zip or Parquet")
    .addHelpText("after", examples("replay ticks.csv --bar 1m > events.jsonl"))
    .action(run);
  addEngineOptions(command);
}

async function run(path: string, options: EngineOptions): Promise<void> {
  const { config, file } = await prepareRun(path, options);
  const pool = new WorkerPool(config.workers).start();
  const progress = showProgress();
  const rejected = new RejectionTally();
  let ticks = 0;
  let forecasts = 0;
  try {
    for await (const outcome of replay(file.batches(), config, pool)) {
      let lines = "";
      for (const { event } of outcome.publications) {
        lines += `${JSON.stringify(event)}\n`;
        if (event.type === "forecast") forecasts++;
      }
      await print(lines);
      rejected.add(outcome.rejections);
      ticks += outcome.ticks;
      // On a terminal the events themselves show the progress.
      if (!process.stdout.isTTY) progress.update(`Replayed ${ticks} of ${file.count} ticks`);
    }
  } finally {
    progress.done();
    await pool.close();
  }
  rejected.report();
  if (forecasts === 0)
    noteToStderr("No forecasts: no asset had enough bars with a moving price. Try a shorter --bar.");
}
