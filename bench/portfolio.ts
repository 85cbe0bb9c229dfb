import { Matrix } from "ml-matrix";
import { emptyOutcome, type Outcome } from "../src/engine/partition.js";
import type { MemberBar, StageCommand } from "../src/engine/portfolio/commands.js";
import { PortfolioStage } from "../src/engine/portfolio/stage.js";
import type { PortfolioTaskRunner } from "../src/engine/portfolio/tasks.js";
import { engineSettingsSchema } from "../src/engine/settings/engine-settings.js";
import { inlineTaskRunner } from "../src/engine/tasks.js";
import { MINUTE } from "../src/market/duration.js";
import { drawGamma, drawNormal, seededRandom } from "../src/numerics/random.js";
import { type Measurement, median, timed } from "./measurement.js";

const SIZES = [25, 50, 100, 200];
const FITTED_BARS = 600;
/** Two whole periods of the filter's checkpoint and the window's chunks. */
const BARS_PER_ROUND = 128;
const ROUNDS = 5;

interface Cost {
  readonly bar: number;
  readonly bytes: number;
  readonly fit: number;
}

/** One bar of the live stage: aligning, DCC, VaR, ES and CoVaR with bands at three levels, and encoding state. */
export async function run(): Promise<Measurement[]> {
  const costs = new Map<number, Cost>();
  for (const size of SIZES) costs.set(size, await liveCost(size));
  const baselines = new Map<number, number>();
  for (const size of SIZES) baselines.set(size, await textbookCost(size));
  const hundred = costs.get(100)!;
  return [
    ...SIZES.map((size) => ({
      name: `portfolio-${size}`,
      ours: costs.get(size)!.bar,
      baseline: baselines.get(size)!,
      unit: "ms a bar, beside D·R·D in ml-matrix",
    })),
    {
      name: "portfolio-growth",
      ours: Math.log2(costs.get(200)!.bar / hundred.bar),
      baseline: Math.log2(baselines.get(200)! / baselines.get(100)!),
      unit: "power of n, from 100 to 200 assets",
    },
    {
      name: "portfolio-bytes",
      ours: hundred.bytes / 1000,
      baseline: null,
      unit: "KB a bar, 100 assets",
    },
    {
      name: "portfolio-fit",
      ours: hundred.fit,
      baseline: null,
      unit: `ms, 100 assets and ${FITTED_BARS} bars`,
    },
  ];
}

async function liveCost(size: number): Promise<Cost> {
  const assets = Array.from({ length: size }, (_, asset) => `S${asset}`);
  const book = {
    weights: Object.fromEntries(assets.map((asset) => [asset, 1 / size])),
    market: "S0",
    covariance: "dcc",
  };
  const refit = { first: FITTED_BARS, every: 1_000_000, lag: 0, wait: true };
  const settings = engineSettingsSchema.parse({ refit, portfolios: { book } });
  let fit = 0;
  // Only the first fit is made, so that none falls within the timed bars.
  const runner: PortfolioTaskRunner = {
    async run(name, prepare) {
      if (fit > 0) return { refusal: "not timed" };
      const start = performance.now();
      const answer = await inlineTaskRunner.run(name, prepare);
      fit = performance.now() - start;
      return answer;
    },
  };
  const portfolios = new Map(Object.entries(settings.portfolios));
  const stage = new PortfolioStage({ portfolios, settings, runner, origin: { state: new Map(), now: 0 } });
  const nextBar = market(assets);
  let bytes = 0;
  const feed = async (bars: readonly StageCommand[]): Promise<Outcome> => {
    const outcome = emptyOutcome();
    await stage.process(bars, { inputs: [] }, outcome);
    for (const { value } of stage.takeChanges()) bytes += value?.length ?? 0;
    return outcome;
  };
  await feed(assets.map((asset) => ({ op: "member-history", portfolio: "book", asset, history: null })));
  const { event } = (await feed(Array.from({ length: FITTED_BARS + 10 }, nextBar).flat())).publications.at(
    -1,
  )!;
  if (event.type !== "portfolio" || event.status !== "live")
    throw new Error(`not live: ${JSON.stringify(event)}`);
  bytes = 0;
  const rounds: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const bars = Array.from({ length: BARS_PER_ROUND }, nextBar);
    rounds.push(
      await timed(async () => {
        for (const bar of bars) await feed(bar);
      }),
    );
  }
  return { bar: median(rounds) / BARS_PER_ROUND, bytes: bytes / (ROUNDS * BARS_PER_ROUND), fit };
}

/** One common factor and Student t shocks. Each call gives every asset's next bar. */
function market(assets: readonly string[]): () => MemberBar[] {
  const random = seededRandom("portfolio");
  let end = 0;
  return () => {
    end += MINUTE;
    const [scale, common] = [0.001 / Math.sqrt(drawGamma(random, 4) / 4), drawNormal(random)];
    const shared = { op: "member-bar", portfolio: "book", end, bar: MINUTE, price: 100 } as const;
    return assets.map((asset) => ({ ...shared, asset, return: scale * (common + drawNormal(random)) }));
  };
}

/** The DCC recursion and the portfolio's variance as the textbook writes them, in matrix products. */
async function textbookCost(size: number): Promise<number> {
  const random = seededRandom(size);
  const target = Matrix.eye(size).add(1).div(2);
  const weights = Matrix.ones(size, 1).div(size);
  let quasi = target.clone();
  const step = (): number => {
    const shocks = Matrix.columnVector(Array.from({ length: size }, () => drawNormal(random)));
    quasi = Matrix.mul(target, 0.02).add(shocks.mmul(shocks.transpose()).mul(0.01)).add(quasi.mul(0.97));
    const scales = Matrix.diag(quasi.diag().map((entry) => 0.001 / Math.sqrt(entry)));
    return weights.transpose().mmul(scales.mmul(quasi).mmul(scales)).mmul(weights).get(0, 0);
  };
  const times: number[] = [];
  for (let round = 0; round < 21; round++) times.push(await timed(step));
  return median(times);
}
