import { readFileSync } from "node:fs";
import { Command } from "commander";
import { InputError } from "../input-error.js";

/** In the order of `--help`. Each has a file of its name in commands/ that exports `register`. */
const COMMANDS: readonly string[] = [
  "demo",
  "serve",
  "publish",
  "backup",
  "replay",
  "backtest",
  "fit",
  "diagnose",
  "simulate",
  "portfolio",
];

interface CommandModule {
  register(program: Command): void;
}

export async function main(argv: readonly string[]): Promise<void> {
  process.stdout.on("error", endQuietlyOnClosedPipe);
  process.stderr.on("error", endQuietlyOnClosedPipe);
  const program = new Command("tailwatch")
    .description("Live tail risk from market ticks")
    .version(packageVersion());

  // Loading only the command that was asked for keeps Kafka and the server out of `fit`'s start-up.
  const asked = COMMANDS.filter((name) => name === argv[2]);
  const wantsVersion = argv[2] === "--version" || argv[2] === "-V";
  for (const name of asked.length > 0 || wantsVersion ? asked : COMMANDS) {
    const command: CommandModule = await import(`./commands/${name}.js`);
    command.register(program);
  }

  try {
    await program.parseAsync(argv);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    process.stderr.write(`error: ${error.message}\n`, () => process.exit(1));
  }
}

export function packageVersion(): string {
  return JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8")).version;
}

function endQuietlyOnClosedPipe(error: NodeJS.ErrnoException): void {
  if (error.code !== "EPIPE") throw error;
  process.exit(0);
}
