import { seededRandom } from "../../src/numerics/random.js";

export const ROWS = 90;
export const DAYS = Array.from({ length: ROWS }, (_, row) =>
  new Date(Date.UTC(2023, 0, 2 + row + 2 * Math.floor(row / 5))).toISOString().slice(0, 10),
);
export const DAY_TIMES = DAYS.map((day) => Date.parse(day));
export const MINUTES = DAYS.map((_, row) => Date.UTC(2024, 2, 4, 14, 30 + row));

const round = (value, digits = 2) => Number(value.toFixed(digits));

/** Nearly normal draws, the same for the same seed. */
export function noise(seed, size, digits = 5) {
  const random = seededRandom(seed);
  return DAYS.map(() => round(2 * size * (random() + random() + random() - 1.5), digits));
}

export function walk(seed, start, size = 0.012) {
  let total = 0;
  return noise(seed, size, 9).map((move) => {
    total += move;
    return round(start * Math.exp(total));
  });
}

export function candles(close, size = 0.004) {
  const [gaps, wicks] = [noise("gaps", size / 2), noise("wicks", size)];
  const open = close.map((price, row) => round((close[row - 1] ?? price) * (1 + gaps[row])));
  const high = close.map((price, row) => round(Math.max(price, open[row]) * (1 + Math.abs(wicks[row]))));
  const low = close.map((price, row) => round(Math.min(price, open[row]) * (1 - Math.abs(wicks.at(-row)))));
  const volume = noise("volumes", 0.6).map((log) => Math.round(5000 * Math.exp(log)));
  return { open, high, low, close, volume };
}

/** A header and then a line for each row of `columns`; a column may be one value for all rows. */
export function lines(header, ...columns) {
  const cell = (column, row) => (Array.isArray(column) ? (column[row] ?? "") : column);
  const length = Math.max(...columns.filter(Array.isArray).map((column) => column.length));
  const rows = Array.from({ length }, (_, row) => columns.map((column) => cell(column, row)).join());
  return header === null ? rows : [header, ...rows];
}

export function pricesByAsset({ assets, ticks }) {
  return Object.fromEntries(
    assets.map((name) => [name, ticks.filter(({ asset }) => asset === name).map(({ price }) => price)]),
  );
}
