import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseLines, runCli, scratchFolder } from "../support/cli.js";

/** The events that the built `replay` prints for these ticks, in bars of a minute. */
export async function replayTicks(ticks, config) {
  const folder = scratchFolder();
  try {
    const [prices, settings] = ["ticks.jsonl", "config.yaml"].map((name) => join(folder.path, name));
    writeFileSync(prices, ticks.map((tick) => JSON.stringify(tick)).join("\n"));
    writeFileSync(settings, JSON.stringify(config));
    const { code, stdout, stderr } = await runCli(["replay", prices, "--bar", "1m", "--config", settings]);
    if (code !== 0) throw new Error(stderr);
    return parseLines(stdout);
  } finally {
    folder.remove();
  }
}
