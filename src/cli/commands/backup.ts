import type { Command } from "commander";
import { loadConfig } from "../../config/load.js";
import { Store } from "../../embedded/store.js";
import { InputError } from "../../input-error.js";
import { examples, print } from "../output.js";

interface BackupOptions {
  readonly config?: string;
  readonly dataDir?: string;
}

export function register(program: Command): void {
  program
    .command("backup")
    .description("Copy the embedded service's store to a new file, whether or not the service is running")
    .argument("<file>", "the copy. To restore it, put it in the data folder as store.mdb")
    .option("--config <file>", "a YAML config file")
    .option("--data-dir <folder>", "where the embedded service keeps its state (default: tailwatch-data)")
    .addHelpText("after", examples("backup monday.mdb --data-dir state"))
    .action(run);
}

async function run(target: string, { config: file, dataDir }: BackupOptions): Promise<void> {
  const config = loadConfig({ file, flags: { dataDir } });
  if (dataDir === undefined && config.kafka.brokers.length > 0)
    throw new InputError("this config keeps its state in Kafka, so there is no store to back up");
  await Store.backUp(config.dataDir, target);
  await print(`Backed up ${config.dataDir} to ${target}, and checked every record.\n`);
}
