import { type Command, Option } from "commander";
import { loadConfig } from "../../config/load.js";
import type { Config } from "../../config/schema.js";
import { FEED_FORMATS } from "../../market/feeds.js";
import { addFeedOptions, type FeedOptions, feedFlags } from "../options/feed-options.js";
import { parseBrokers, parsePort } from "../options/service-options.js";
import { examples } from "../output.js";
import { runUntilSignal, startService } from "../service/service.js";

interface ServeOptions extends FeedOptions {
  readonly feed?: string;
  readonly config?: string;
  readonly host?: string;
  readonly port?: number;
  readonly dataDir?: string;
  readonly bar?: string;
  readonly model?: string;
  readonly brokers?: string[];
}

export function register(program: Command): void {
  const command = program
    .command("serve")
    .description("Run the service: on Kafka if brokers are given, and embedded otherwise")
    .argument("[feed-address]", "a ws:// or wss:// address from which to read prices")
    .option("--config <file>", "a YAML config file")
    .option("--host <address>", "the address to listen on (default: 127.0.0.1)")
    .option("--port <number>", "the port to listen on; 0 takes a free one (default: 8080)", parsePort)
    .option("--data-dir <folder>", "where the embedded service keeps its state (default: tailwatch-data)")
    .option("--bar <size>", "bar size, such as 10s, 1m or 1d (default: 1m)")
    .option("--model <model>", "a preset's name, auto, or a YAML or JSON file")
    .option("--brokers <list>", "Kafka brokers as host:port, separated by commas", parseBrokers)
    .addOption(new Option("--feed <format>", "of the ticks that it is sent or reads").choices(FEED_FORMATS))
    .addHelpText(
      "after",
      examples(
        "serve --bar 10s --data-dir state",
        "serve --config tailwatch.yaml --brokers localhost:9092",
        "serve wss://ws-feed.exchange.coinbase.com --feed coinbase --symbols BTC-USD,ETH-USD --bar 1s",
      ),
    )
    .action(run);
  addFeedOptions(command);
}

async function run(feedUrl: string | undefined, options: ServeOptions): Promise<void> {
  const { config: file, host, port, brokers, dataDir, bar, model } = options;
  const feed = feedFlags(feedUrl, options.feed, options);
  const read = (): Config =>
    loadConfig({ file, flags: { dataDir, bar, model, feed, server: { host, port }, kafka: { brokers } } });
  const starting = startService(read());
  // Heard from the start, since by default the signal would end a service that is still restoring.
  process.on("SIGHUP", () => starting.then((service) => service.reload(read)).catch(() => undefined));
  await runUntilSignal(await starting);
}
