import { type Command, Option } from "commander";
import { loadConfig } from "../../config/load.js";
import type { Config } from "../../config/schema.js";
import { settingsLookup } from "../../engine/settings/asset-settings.js";
import { isFeedUrl } from "../../feeds/settings.js";
import { openTickFile } from "../../files/tick-file.js";
import { InputError } from "../../input-error.js";
import { createTickDecoder, type DecoderOptions } from "../../market/feeds.js";
import { readingFor } from "../options/engine-options.js";
import { addFeedOptions, type FeedOptions, feedFlags } from "../options/feed-options.js";
import { addFileOptions, type FileOptions, noteToStderr } from "../options/file-options.js";
import { parseBrokers } from "../options/service-options.js";
import { examples } from "../output.js";
import { showProgress } from "../progress.js";
import { checkDestination, type Destination, openDestination } from "../publish/destination.js";
import { publishFeed } from "../publish/from-feed.js";
import { canStream, isPipe, type PipeReading, peekLines, publishPipe } from "../publish/from-pipe.js";
import { describeOutcome } from "../publish/outcome.js";
import { Tally } from "../publish/tally.js";

interface PublishOptions extends FileOptions, FeedOptions {
  readonly url?: string;
  readonly token?: string;
  readonly brokers?: string[];
  readonly config?: string;
}

/** Any other option says how to read a table, which takes the whole of it. */
const OF_LINES: ReadonlySet<string> = new Set([
  "url",
  "token",
  "brokers",
  "config",
  "asset",
  "feed",
  "channel",
  "symbols",
  "values",
]);

export function register(program: Command): void {
  const command = program
    .command("publish")
    .description("Send ticks from a file, a pipe or a live feed to a service, through Kafka or over HTTP")
    .argument("<file>", "prices or ticks; - for standard input; or a feed's ws:// or wss:// address")
    .option("--brokers <list>", "Kafka brokers as host:port, separated by commas", parseBrokers)
    .addOption(new Option("--url <url>", "the service's address").conflicts("brokers"))
    .addOption(new Option("--token <token>", "a write token for --url").env("TAILWATCH_TOKEN"))
    .option("--config <file>", "a YAML config file, for topics, TLS, SASL, covariates and the feed")
    .addHelpText(
      "after",
      examples(
        "publish ticks.csv --url http://127.0.0.1:8080",
        "publish ticks.csv --brokers localhost:9092",
        "publish wss://ws.kraken.com/v2 --feed kraken --symbols BTC/USD --brokers localhost:9092",
      ),
    )
    .action(run);
  addFileOptions(addFeedOptions(command));
}

async function run(source: string, options: PublishOptions): Promise<void> {
  const isFeed = isFeedUrl(source);
  if (!isFeed && options.symbols !== undefined) {
    throw new InputError("--symbols is for a ws:// or wss:// address; --asset picks one asset of a file");
  }
  if (isFeed && (options.asset !== undefined || !readsLines(options))) {
    throw new InputError(
      "of the flags for reading a file, a live feed takes only --feed and --values levels",
    );
  }
  const feed = isFeed ? feedFlags(source, options.feed?.format, options) : undefined;
  const config = loadConfig({ file: options.config, flags: { feed, kafka: { brokers: options.brokers } } });
  checkDestination(options, config);
  const open = (): Promise<Destination> => openDestination(options, config);
  // Over HTTP the service itself says which assets may be negative.
  const holdsLevels = options.values === "levels";
  const takesAnySign = options.url !== undefined || holdsLevels;
  const settingsOf: DecoderOptions["settingsOf"] = takesAnySign
    ? () => ({ changes: "absolute" })
    : settingsLookup(config);
  if (isFeed) return publishFeed({ settings: config.feed, settingsOf }, open);

  const messages = { ...(options.feed ?? config.feed), ...(options.channel && { channel: options.channel }) };
  if (source === "-" && isPipe() && readsLines(options)) {
    const reading = (): PipeReading => ({
      decoder: createTickDecoder(messages, { settingsOf }),
      asset: options.asset,
      holdsLevels: holdsLevels || config.changes === "absolute",
    });
    if (canStream(await peekLines(), reading())) {
      const destination = await open();
      return noteOutcome(destination, await publishPipe(reading(), destination), 0);
    }
    noteToStderr(
      "Standard input is read to its end before any tick is sent, since its lines do not stand alone.",
    );
  }
  return publishFile(source, { ...options, feed: messages }, config, open);
}

function readsLines(options: PublishOptions): boolean {
  const holdsPrices = ["prices", "levels"].includes(options.values ?? "prices");
  return holdsPrices && Object.keys(options).every((name) => OF_LINES.has(name));
}

async function publishFile(
  path: string,
  options: FileOptions,
  config: Config,
  open: () => Promise<Destination>,
): Promise<void> {
  const file = await openTickFile(path, { ...readingFor(config), ...options, note: noteToStderr });
  const destination = await open();
  const progress = showProgress();
  const tally = new Tally(destination, { isLive: false });
  try {
    for await (const batch of file.batches()) {
      await tally.send(batch, () => progress.update(`Published ${tally.sent} of ${file.count} ticks`));
    }
  } catch (error) {
    if (error instanceof InputError && tally.sent > 0)
      error.message += `, after ${tally.sent} of ${file.count} ticks`;
    throw error;
  } finally {
    progress.done();
    destination.close?.();
  }
  await tally.finish();
  await noteOutcome(destination, new Set(file.assets), file.spacing);
}

async function noteOutcome(
  destination: Destination,
  assets: ReadonlySet<string>,
  spacing: number,
): Promise<void> {
  const standings = (await destination.latest?.())?.filter(({ asset }) => assets.has(asset)) ?? [];
  for (const note of describeOutcome(standings, spacing)) noteToStderr(note);
}
