import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Command } from "commander";
import { loadConfig } from "../../config/load.js";
import type { Config, ConfigInput } from "../../config/schema.js";
import type { Command as EngineCommand } from "../../engine/commands/commands.js";
import { pastsOfDailyCandles } from "../../engine/outlook/daily-candles.js";
import { settingsLookup } from "../../engine/settings/asset-settings.js";
import { openPublisher } from "../../kafka/publisher.js";
import { runFeed } from "../demo/feed.js";
import { dailyCandles, HISTORY_BARS } from "../demo/market.js";
import { parseBrokers, parsePort } from "../options/service-options.js";
import { examples, print } from "../output.js";
import { runUntilSignal, type Service, startService } from "../service/service.js";

interface DemoOptions {
  readonly port?: number;
  readonly brokers?: string[];
}

const SETTINGS: ConfigInput = {
  bar: "1s",
  grace: "200ms",
  sessionBreak: "20s",
  seasonality: false,
  // Waiting for fits makes the history live, and every run the same.
  refit: { first: 600, every: 600, window: 3000, wait: true },
  assets: [
    // For IPO.SIM. The pattern fits INDEX.SIM too, so that it is not reported as unmatched before the listing.
    { match: "I*.SIM", refit: { first: 250 } },
    { match: "BANK.SIM", position: 5_000_000 },
  ],
  portfolios: {
    equities: {
      quantities: { "BANK.SIM": 20_000, "CHIPS.SIM": 4000, "AIRLINE.SIM": 25_000, "UTILITY.SIM": 20_000 },
      limits: [{ name: "desk", horizon: "1d", threshold: 750_000 }],
      market: "INDEX.SIM",
    },
    macro: {
      positions: {
        "INDEX.SIM": 8e6,
        "BOND.SIM": 12e6,
        "GOLD.SIM": 3e6,
        "OIL.SIM": -2e6,
        "FX.SIM": 5e6,
        "COIN.SIM": 1e6,
      },
      limits: [{ name: "desk", horizon: "1d", threshold: 900_000 }],
      market: "INDEX.SIM",
    },
    income: {
      weights: { "UTILITY.SIM": 0.4, "BOND.SIM": 0.5, "GOLD.SIM": 0.1 },
      limits: [{ name: "mandate", horizon: "10d", threshold: 0.08 }],
    },
  },
  logLevel: "warn",
};

/** In bars: from the end of the history, and between trades. */
const FIRST_TRADE = 25;
const TRADE_SPACING = 60;

/** Variables meant for a real service must not send made-up prices or alerts to its broker or webhook. */
const DEMO_VARIABLES = /^TAILWATCH_(PORT$|HOST$|LOG_LEVEL$|SERVER_)/;

export function register(program: Command): void {
  program
    .command("demo")
    .description("Run the embedded service and its dashboard on a simulated feed")
    .option("--port <number>", "the port to listen on; 0 takes a free one (default: 8080)", parsePort)
    .option(
      "--brokers <list>",
      "run no service, and send the simulated feed to these Kafka brokers",
      parseBrokers,
    )
    .addHelpText("after", examples("demo", "demo --port 9000", "demo --brokers localhost:9092"))
    .action(({ port, brokers }: DemoOptions) => (brokers ? feedKafka(brokers) : serveDemo(port)));
}

async function serveDemo(port: number | undefined): Promise<void> {
  const dataDir = mkdtempSync(join(tmpdir(), "tailwatch-demo-"));
  process.once("exit", () => rmSync(dataDir, { recursive: true, force: true }));
  const environment = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => DEMO_VARIABLES.test(name)),
  );
  const config = loadConfig({ defaults: SETTINGS, environment, flags: { dataDir, server: { port } } });
  const service = await startService(config, { simulated: true });
  process.once("SIGHUP", () => service.stop());
  const running = Promise.all([runUntilSignal(service), feedService(service, config)]);
  await print(
    `Tailwatch demo: ${service.url}\n` +
      "The assets are fictional and their prices are simulated. Ctrl-C stops it, and nothing is kept.\n",
  );
  await running;
}

async function feedService({ log, closed }: Service, config: Config): Promise<void> {
  const ending = new AbortController();
  void closed.catch(() => undefined).then(() => ending.abort());
  try {
    const pasts = await pastsOfDailyCandles([dailyCandles(Date.now())], settingsLookup(config));
    await log.append(Array.from(pasts, ([asset, past]) => ({ op: "warm-up-outlook", asset, past })));
    await runFeed((ticks, bars) => log.append([...ticks, ...bars.flatMap(tradesAfter)]), ending.signal);
  } catch (error) {
    // A log that is stopping refuses ticks, and one that has failed says why through `closed`.
    if (log.health().ready) throw error;
  }
}

/** A purchase that takes a book over its limit, and in turn its sale. */
function tradesAfter(bar: number): EngineCommand[] {
  const turn = (bar - HISTORY_BARS - FIRST_TRADE) / TRADE_SPACING;
  if (turn < 0 || !Number.isInteger(turn)) return [];
  const trade = { id: `demo-${turn}`, asset: "BANK.SIM", quantity: turn % 2 === 0 ? 60_000 : -60_000 };
  return [{ op: "trade", portfolio: "equities", trades: [trade] }];
}

async function feedKafka(brokers: string[]): Promise<void> {
  const publisher = await openPublisher(loadConfig({ flags: { kafka: { brokers } } }).kafka);
  const ending = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => ending.abort());
  await print(
    `Sending simulated prices of fictional assets to ${publisher.topic}, for bars of 1s. Ctrl-C stops it.\n`,
  );
  try {
    await runFeed((ticks) => publisher.send(ticks), ending.signal);
  } finally {
    await publisher.close();
  }
}
