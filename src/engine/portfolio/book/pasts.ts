import type { Changes } from "../../../market/changes.js";
import { spreadOf } from "../../../portfolio/members/member.js";
import type { WaitingBar } from "../backlog.js";
import { type MemberHistory, type PastBar, unpackBars } from "../member-reports.js";
import type { Book, Quote } from "./book.js";

export type Histories = ReadonlyMap<string, MemberHistory | null>;

export interface MemberPast {
  /** Its bars up to the portfolio's last, and its quote then. */
  readonly bars: readonly PastBar[];
  readonly quote: Quote;
  /** Its bars since, which have yet to be aligned. */
  readonly later: readonly Omit<WaitingBar, "arrivedAt">[];
}

/**
 * Cuts members' histories at the portfolio's last bar, leaving out what it has had from them already. A
 * portfolio with no bar starts after the latest of them. `waitingFrom` is the end of a member's oldest waiting bar.
 */
export function cutHistories(
  book: Book,
  histories: Histories,
  closed: number,
  waitingFrom: (asset: string) => number,
): { readonly closed: number; readonly pasts: Map<string, MemberPast> } {
  const { members, clock, bar: length } = book.plan;
  const unseen = members.flatMap((asset) => {
    const history = histories.get(asset);
    if (history?.bar !== length) return [];
    const bars = unpackBars(history.rows).map((bar) => ({ ...bar, end: clock.endOf(asset, bar.end) }));
    const end = clock.endOf(asset, history.end);
    // A first bar, or one after a gap, has no return.
    if (end > (bars.at(-1)?.end ?? -Infinity)) bars.push({ end, change: Number.NaN, spread: 0 });
    const knownFrom = Math.min(book.history.knownFrom(asset), waitingFrom(asset));
    const count = bars.findLastIndex((bar) => bar.end < knownFrom) + 1;
    return count === 0 ? [] : [{ asset, history, bars, count }];
  });
  let cut = closed;
  if (closed === -Infinity) {
    const firstWaiting = Math.min(...members.map(waitingFrom));
    for (const { bars } of unseen)
      cut = Math.max(cut, bars.findLast(({ end }) => end < firstWaiting)?.end ?? cut);
  }
  const pasts = new Map<string, MemberPast>();
  for (const { asset, history, bars, count } of unseen) {
    const past = Math.min(count, bars.findLastIndex(({ end }) => end <= cut) + 1);
    const quotes = quotesFrom(Math.max(past - 1, 0), bars, history, book.plan.changesOf(asset));
    const later = bars.slice(past, count).map(({ change }, index) => ({
      ...quotes[past > 0 ? index + 1 : index]!,
      asset,
      return: Number.isNaN(change) ? null : change,
    }));
    const earlier = bars.slice(0, past).filter(({ change }) => !Number.isNaN(change));
    pasts.set(asset, { bars: earlier, quote: quotes[0]!, later });
  }
  return { closed: cut, pasts };
}

/** The quote after each bar from `from` on, worked back from the last. */
function quotesFrom(
  from: number,
  bars: readonly PastBar[],
  { price, forecast }: MemberHistory,
  changes: Changes,
): Quote[] {
  const quotes: Quote[] = [{ end: bars.at(-1)!.end, price, forecast }];
  for (let row = bars.length - 1; row > from; row--) {
    const { change, spread } = bars[row]!;
    const factor = forecast && spread > 0 ? spread / spreadOf(forecast.quantiles) : 1;
    const after = quotes.at(-1)!.price!;
    quotes.push({
      end: bars[row - 1]!.end,
      price: changes === "log" ? after * Math.exp(-change || 0) : after - (change || 0),
      forecast: forecast && { ...forecast, quantiles: forecast.quantiles.map((each) => factor * each) },
    });
  }
  return quotes.reverse();
}
