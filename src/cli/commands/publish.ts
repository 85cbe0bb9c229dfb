import { type Command, Option } from "commander";
import { loadConfig } from "../../config/load.js";
import type { Config } from "../../config/schema.js";
import { openTickFile } from "../../files/tick-file.js";
import { InputError } from "../../input-error.js";
import { openPublisher } from "../../kafka/publisher.js";
import type { Tick } from "../../market/tick.js";
import type { TickReceipt } from "../../server/bodies.js";
import { readingFor } from "../options/engine-options.js";
import { addFileOptions, type FileOptions, noteToStderr } from "../options/file-options.js";
import { parseBrokers } from "../options/service-options.js";
import { examples, print } from "../output.js";
import { showProgress } from "../progress.js";
import { HttpPublisher } from "../publish/http-publisher.js";
import { type AssetStatusRow, describeOutcome } from "../publish/outcome.js";

const TICKS_AT_ONCE = 5000;

interface PublishOptions extends FileOptions {
  readonly url?: string;
  readonly token?: string;
  readonly brokers?: string[];
  readonly config?: string;
}

type Rejected = TickReceipt["rejected"];

interface Destination {
  readonly name: string;
  /** Resolves once the ticks are durable, with those known to be rejected. */
  send(ticks: readonly Tick[]): Promise<Rejected>;
  /** Where the assets stand now, if the destination can tell. */
  latest?(): Promise<AssetStatusRow[]>;
  close?(): void;
}

export function register(program: Command): void {
  const command = program
    .command("publish")
    .description("Send a file's ticks to a service, through Kafka or over HTTP")
    .argument("<file>", "prices or ticks, as CSV or JSON lines")
    .option("--brokers <list>", "Kafka brokers as host:port, separated by commas", parseBrokers)
    .addOption(new Option("--url <url>", "the service's address").conflicts("brokers"))
    .addOption(new Option("--token <token>", "a write token for --url").env("TAILWATCH_TOKEN"))
    .option("--config <file>", "a YAML config file, for topics, TLS, SASL and covariates")
    .addHelpText(
      "after",
      examples("publish ticks.csv --url http://127.0.0.1:8080", "publish ticks.csv --brokers localhost:9092"),
    )
    .action(run);
  addFileOptions(command);
}

async function run(path: string, options: PublishOptions): Promise<void> {
  const config = loadConfig({ file: options.config, flags: { kafka: { brokers: options.brokers } } });
  if (options.url === undefined && config.kafka.brokers.length === 0) {
    throw new InputError("say where to publish, with --brokers host:port or --url http://host:port");
  }
  const file = await openTickFile(path, { ...readingFor(config), ...options, note: noteToStderr });
  const destination = await openDestination(options, config);
  const progress = showProgress();
  const tally = new Tally();
  try {
    for await (const batch of file.batches()) {
      for (let start = 0; start < batch.length; start += TICKS_AT_ONCE) {
        const ticks = batch.slice(start, start + TICKS_AT_ONCE);
        tally.add(ticks, await destination.send(ticks));
        progress.update(`Published ${tally.sent} of ${file.count} ticks`);
      }
    }
  } catch (error) {
    if (error instanceof InputError && tally.sent > 0)
      error.message += `, after ${tally.sent} of ${file.count} ticks`;
    throw error;
  } finally {
    progress.done();
    destination.close?.();
  }
  tally.noteRejections();
  if (tally.rejected === tally.sent) throw new InputError(`${destination.name} took none of the ticks`);
  const rejections = tally.rejected > 0 ? `; ${tally.rejected} were rejected` : "";
  await print(`Published ${tally.sent - tally.rejected} ticks to ${destination.name}${rejections}\n`);
  const assets = new Set(file.assets);
  const standings = (await destination.latest?.())?.filter(({ asset }) => assets.has(asset)) ?? [];
  for (const note of describeOutcome(standings, file.spacing)) noteToStderr(note);
}

async function openDestination({ url, token }: PublishOptions, config: Config): Promise<Destination> {
  if (url !== undefined) {
    const http = new HttpPublisher(url, token || undefined);
    return {
      name: http.target.origin,
      send: async (ticks) => (await http.send(ticks)).rejected,
      latest: () => http.latest(),
    };
  }
  const kafka = await openPublisher(config.kafka);
  return { name: kafka.topic, send: (ticks) => kafka.send(ticks).then(() => []), close: () => kafka.close() };
}

class Tally {
  sent: number = 0;
  rejected: number = 0;
  private readonly reasons: Map<string, { count: number; example: string }> = new Map();

  add(ticks: readonly Tick[], rejected: Rejected): void {
    this.sent += ticks.length;
    for (const { index, reason, detail } of rejected) {
      // A duplicate was delivered by an attempt whose answer was lost.
      if (reason === "duplicate") continue;
      const { asset, time } = ticks[index]!;
      const seen = this.reasons.get(reason) ?? {
        count: 0,
        example: `${asset} at ${new Date(time).toISOString()}: ${detail}`,
      };
      this.reasons.set(reason, seen);
      seen.count++;
      this.rejected++;
    }
  }

  noteRejections(): void {
    for (const [reason, { count, example }] of this.reasons) {
      noteToStderr(`Rejected as ${reason}: ${count}. The first was ${example}.`);
    }
  }
}
