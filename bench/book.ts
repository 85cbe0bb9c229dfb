import { Matrix } from "ml-matrix";
import { emptyOutcome, type Outcome } from "../src/engine/partition.js";
import type { StageCommand } from "../src/engine/portfolio/commands.js";
import { type MemberForecast, packBars } from "../src/engine/portfolio/member-reports.js";
import { PortfolioStage } from "../src/engine/portfolio/stage.js";
import { engineSettingsSchema } from "../src/engine/settings/engine-settings.js";
import { inlineTaskRunner } from "../src/engine/tasks.js";
import { DAY } from "../src/market/duration.js";
import { drawNormal, seededRandom } from "../src/numerics/random.js";
import { studentQuantiles } from "../src/portfolio/members/law.js";
import { type Measurement, median } from "./measurement.js";

const SIZES = [100, 250, 500, 1000];
/** Daily bars, of which every size keeps as many. */
const ROWS = 1500;
const ROUNDS = 5;
const BARS_PER_ROUND = 8;
const SPREAD = 0.01;

const FORECAST: MemberForecast = {
  quantiles: studentQuantiles(SPREAD, 0.2),
  heaviness: [0.2, 0.2],
  normalHeaviness: [0.2, 0.2],
  version: 1,
  observations: ROWS,
  outlook: [
    { horizon: "close", until: 0, isLive: true },
    { horizon: "1d", until: 0, isLive: true },
    { horizon: "10d", until: 0, isLive: true, quantiles: studentQuantiles(3 * SPREAD, 0.2) },
  ],
};

/** The default model's whole live stage, in CPU time: aligning, every figure with the outlook, and encoding state. */
export async function run(): Promise<Measurement[]> {
  const measurements: Measurement[] = [];
  for (const size of SIZES) {
    const { bar, trade, newName, bytes } = await costs(size);
    const baseline = await matrixCost(size);
    measurements.push({
      name: `book-${size}`,
      ours: bar,
      baseline,
      unit: "CPU ms a bar, beside one EWMA matrix in ml-matrix",
    });
    if (size !== SIZES.at(-1)) continue;
    measurements.push(
      { name: "book-trade", ours: trade, baseline: null, unit: `CPU ms, ${size} names` },
      { name: "book-new-name", ours: newName, baseline: null, unit: `CPU ms, ${size} names` },
      { name: "book-bytes", ours: bytes / 1000, baseline: null, unit: `KB a bar, ${size} names` },
    );
  }
  return measurements;
}

async function costs(size: number): Promise<{ bar: number; trade: number; newName: number; bytes: number }> {
  const assets = Array.from({ length: size }, (_, asset) => `S${asset}`);
  const quantities = Object.fromEntries(assets.slice(0, -1).map((asset) => [asset, 100]));
  const settings = engineSettingsSchema.parse({
    bar: "1d",
    portfolios: { book: { quantities, market: "S0" } },
  });
  const portfolios = new Map(Object.entries(settings.portfolios));
  const stage = new PortfolioStage({
    portfolios,
    settings,
    runner: inlineTaskRunner,
    origin: { state: new Map(), now: 0 },
  });
  const random = seededRandom("book");
  const common = Array.from({ length: ROWS + ROUNDS * BARS_PER_ROUND + 1 }, () => drawNormal(random));
  const changeAt = (row: number): number => (SPREAD * (common[row]! + drawNormal(random))) / Math.SQRT2;
  const shared = { portfolio: "book", bar: DAY, price: 100, forecast: FORECAST };
  const historyOf = (asset: string): StageCommand => {
    const bars = Array.from({ length: ROWS }, (_, row) => ({
      end: (row + 1) * DAY,
      change: changeAt(row),
      spread: SPREAD,
    }));
    return {
      op: "member-history",
      portfolio: "book",
      asset,
      history: { ...shared, end: ROWS * DAY, rows: packBars(bars) },
    };
  };
  let bytes = 0;
  const feed = async (commands: readonly StageCommand[]): Promise<Outcome> => {
    const outcome = emptyOutcome();
    await stage.process(commands, { inputs: [] }, outcome);
    bytes = stage.takeChanges().reduce((sum, { value }) => sum + (value?.length ?? 0), 0);
    return outcome;
  };
  const tradeIn = (asset: string): StageCommand => ({
    op: "trade",
    portfolio: "book",
    trades: [{ id: `${random()}`, asset, quantity: 1 }],
  });
  await feed(assets.slice(0, -1).map(historyOf));
  const last = [tradeIn(assets.at(-1)!), historyOf(assets.at(-1)!)];
  const newName = await cpuTime(() => feed(last));
  const trades: number[] = [];
  for (let round = 0; round < ROUNDS; round++) trades.push(await cpuTime(() => feed([tradeIn("S1")])));
  const rounds: number[] = [];
  for (let round = 0, row = ROWS; round < ROUNDS; round++) {
    const bars = Array.from({ length: BARS_PER_ROUND }, () => {
      row++;
      return assets.map(
        (asset): StageCommand => ({
          op: "member-bar",
          ...shared,
          asset,
          end: row * DAY,
          return: changeAt(row),
        }),
      );
    });
    rounds.push(
      await cpuTime(async () => {
        for (const bar of bars) {
          const event = (await feed(bar)).publications[0]?.event;
          if (event?.type !== "portfolio" || event.status !== "live") throw new Error("the book is not live");
        }
      }),
    );
  }
  return { bar: median(rounds) / BARS_PER_ROUND, trade: median(trades), newName, bytes };
}

/** One covariance matrix's update and the portfolio's variance. */
async function matrixCost(size: number): Promise<number> {
  const random = seededRandom(size);
  const weights = Matrix.ones(size, 1);
  const covariance = Matrix.eye(size);
  const times: number[] = [];
  for (let round = 0; round < 11; round++) {
    const shocks = Matrix.columnVector(Array.from({ length: size }, () => drawNormal(random)));
    const step = (): Matrix =>
      weights
        .transpose()
        .mmul(covariance.mul(0.97).add(shocks.mmul(shocks.transpose()).mul(0.03)).mmul(weights));
    times.push(await cpuTime(step));
  }
  return median(times);
}

/** In milliseconds. */
async function cpuTime(work: () => unknown): Promise<number> {
  const start = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}
