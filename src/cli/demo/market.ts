import { DAY, SECOND } from "../../market/duration.js";
import type { Tick } from "../../market/tick.js";
import { drawGamma, drawNormal, type Random, seededRandom } from "../../numerics/random.js";

/** Bars simulated before the start, so that fits and charts have something to work on. */
export const HISTORY_BARS = 1000;

interface Character {
  readonly asset: string;
  readonly price: number;
  readonly decimals: number;
  /** The usual standard deviation of a bar's return, in basis points. */
  readonly volatility: number;
  /** The correlation with the market. */
  readonly exposure: number;
  /** Degrees of freedom of the asset's own news. */
  readonly tail: number;
  /** The first bar with a price. */
  readonly listedAt?: number;
}

const MARKET_TAIL = 7;

const CHARACTERS: readonly Character[] = [
  { asset: "INDEX.SIM", price: 5200, decimals: 3, volatility: 0.5, exposure: 1, tail: MARKET_TAIL },
  { asset: "BANK.SIM", price: 148, decimals: 4, volatility: 0.8, exposure: 0.75, tail: 9 },
  { asset: "CHIPS.SIM", price: 612, decimals: 3, volatility: 1.25, exposure: 0.65, tail: 6 },
  { asset: "AIRLINE.SIM", price: 47, decimals: 4, volatility: 1.1, exposure: 0.55, tail: 5 },
  { asset: "UTILITY.SIM", price: 83, decimals: 4, volatility: 0.42, exposure: 0.35, tail: 14 },
  { asset: "BIOTECH.SIM", price: 29, decimals: 4, volatility: 1.88, exposure: 0.25, tail: 3 },
  { asset: "OIL.SIM", price: 76, decimals: 4, volatility: 0.95, exposure: 0.3, tail: 5 },
  { asset: "GOLD.SIM", price: 2350, decimals: 3, volatility: 0.4, exposure: -0.15, tail: 7 },
  { asset: "BOND.SIM", price: 111, decimals: 5, volatility: 0.2, exposure: -0.4, tail: 20 },
  { asset: "FX.SIM", price: 1.09, decimals: 7, volatility: 0.25, exposure: 0.1, tail: 10 },
  { asset: "COIN.SIM", price: 41_000, decimals: 2, volatility: 2.25, exposure: 0.3, tail: 3.5 },
  {
    asset: "IPO.SIM",
    price: 21,
    decimals: 4,
    volatility: 2,
    exposure: 0.3,
    tail: 4,
    listedAt: HISTORY_BARS - 60,
  },
];

/** Shocks strike these in turn. Their tails are thin in calm times, so that a shock is news. */
const SHOCKS: readonly (readonly [asset: string, deviations: number])[] = [
  ["OIL.SIM", 11],
  ["CHIPS.SIM", -11],
  ["BANK.SIM", -13],
  ["FX.SIM", -12],
  ["UTILITY.SIM", -12],
  ["GOLD.SIM", 12],
  ["AIRLINE.SIM", -14],
];
const SHOCK_SPACING = 70;
/** The third one comes 15 bars after the history ends. */
const FIRST_SHOCK = HISTORY_BARS + 15 - 2 * SHOCK_SPACING;

/** One asset is halted for a while as the history ends, and reopens lower by this log return. */
const HALT = { asset: "BIOTECH.SIM", from: HISTORY_BARS - 15, until: HISTORY_BARS + 10, gap: -0.12 };
const PAST_DAYS = 250;
const STEPS_A_DAY = 48;

/** Slowly draws a price back to where it began, so that a demo left running stays plausible. */
const PULL = 1e-4;

/** One market factor and each asset's own news, both Student t with GJR-GARCH volatility, and set shocks. */
export class SimulatedMarket {
  private readonly random: Random = seededRandom("tailwatch demo");
  private readonly market: News = new News(MARKET_TAIL);
  private readonly assets: { character: Character; news: News; logMove: number }[] = CHARACTERS.map(
    (character) => ({ character, news: new News(character.tail), logMove: 0 }),
  );
  private bar: number = 0;

  /** The prices at the end of the next bar. They do not depend on `time`, which only stamps them. */
  step(time: number): Tick[] {
    const bar = this.bar++;
    const [struck, deviations] = shockAt(bar) ?? [];
    const common = this.market.next(this.random);
    return this.assets.flatMap((state): Tick[] => {
      const { asset, price, decimals, volatility, exposure, listedAt = 0 } = state.character;
      if (bar < listedAt || (asset === HALT.asset && bar >= HALT.from && bar < HALT.until)) return [];
      if (asset === HALT.asset && bar === HALT.until) state.logMove += HALT.gap;
      const own = state.news.next(this.random, asset === struck ? deviations : undefined);
      const move = exposure * common + Math.sqrt(1 - exposure ** 2) * own;
      state.logMove += (volatility * move) / 10_000 - PULL * state.logMove;
      return [{ asset, time, price: Number((price * Math.exp(state.logMove)).toFixed(decimals)) }];
    });
  }
}

/** A year of daily candles up to `now`, for the outlook of every asset that was listed by then. */
export function dailyCandles(now: number): Tick[] {
  const random = seededRandom("tailwatch demo days");
  return CHARACTERS.filter(({ listedAt }) => listedAt === undefined).flatMap(
    ({ asset, price, volatility }) => {
      const step = (volatility / 10_000) * Math.sqrt(DAY / SECOND / STEPS_A_DAY);
      const path = [price];
      return Array.from({ length: PAST_DAYS }, (_, day): Tick => {
        path.splice(0, path.length - 1);
        while (path.length <= STEPS_A_DAY) path.push(path.at(-1)! * Math.exp(step * drawNormal(random)));
        const time = (Math.floor(now / DAY) + 1 + day - PAST_DAYS) * DAY;
        return { asset, time, price: path.at(-1)!, high: Math.max(...path), low: Math.min(...path) };
      });
    },
  );
}

function shockAt(bar: number): (typeof SHOCKS)[number] | undefined {
  const turn = (bar - FIRST_SHOCK) / SHOCK_SPACING;
  return turn >= 0 && Number.isInteger(turn) ? SHOCKS[turn % SHOCKS.length] : undefined;
}

/** A series with a long-run variance of about 1, which falls stir up more than rises. */
class News {
  private variance: number = 1;

  constructor(private readonly tail: number) {}

  next(random: Random, shock?: number): number {
    const student = drawNormal(random) * Math.sqrt((this.tail - 2) / (2 * drawGamma(random, this.tail / 2)));
    const news = Math.sqrt(this.variance) * (shock ?? student);
    // Capped, so that one shock stirs the series without swamping it.
    const surprise = Math.min(news ** 2, 25 * this.variance);
    this.variance = 0.03 + 0.9 * this.variance + (news < 0 ? 0.1 : 0.04) * surprise;
    return news;
  }
}
