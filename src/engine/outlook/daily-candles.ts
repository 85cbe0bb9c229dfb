import { barOfClose } from "../../market/bar-builder.js";
import { changeBetween, isValue } from "../../market/changes.js";
import { DAY } from "../../market/duration.js";
import type { Tick } from "../../market/tick.js";
import type { AssetSettings, SettingsLookup } from "../settings/asset-settings.js";
import { outlookBarOf } from "./asset-outlook.js";
import type { OutlookBar } from "./blocks.js";
import { pastOfDays } from "./from-days.js";
import type { OutlookPast } from "./past.js";

/** Eight years or so. Older days have no weight left in any level. */
const MOST_DAYS = 2000;

/** What each asset's daily candles, oldest first, can tell the outlook of its intraday bars. */
export async function pastsOfDailyCandles(
  batches: AsyncIterable<readonly Tick[]> | Iterable<readonly Tick[]>,
  settingsOf: SettingsLookup,
): Promise<Map<string, OutlookPast>> {
  const series = new Map<string, { last: Tick | null; days: OutlookBar[] }>();
  for await (const candles of batches) {
    for (const candle of candles) {
      const settings = settingsOf(candle.asset);
      if (settings.observesValues || !isValue(settings.changes, candle.price)) continue;
      const known = series.get(candle.asset) ?? { last: null, days: [] };
      series.set(candle.asset, known);
      const day = dayOf(candle, known.last, settings);
      if (day.end <= (known.days.at(-1)?.end ?? Number.NEGATIVE_INFINITY)) continue;
      known.last = candle;
      if (known.days.push(day) === 2 * MOST_DAYS) known.days.splice(0, MOST_DAYS);
    }
  }
  return new Map(Array.from(series, ([asset, { days }]) => [asset, pastOfDays(days.slice(-MOST_DAYS))]));
}

function dayOf(candle: Tick, last: Tick | null, settings: AssetSettings): OutlookBar {
  const { price, high = price, low = price } = candle;
  const bar = { ...barOfClose({ ...candle, end: Math.ceil(candle.time / DAY) * DAY }), high, low };
  const change = last && changeOf(last, candle, settings);
  return outlookBarOf(bar, { return: change, gap: null }, settings.changes);
}

/** Most daily files are adjusted for splits already, so a declared split counts only if the prices show it. */
function changeOf(from: Tick, to: Tick, { changes, splits }: AssetSettings): number {
  let change = changeBetween(changes, from.price, to.price);
  for (const { time, ratio } of splits) {
    const adjusted = change + Math.log(ratio);
    // A file's date stands for the whole of that day.
    const isNear = from.time < time + DAY && time < to.time + DAY;
    if (isNear && Math.abs(adjusted) < Math.abs(change)) change = adjusted;
  }
  return change;
}
