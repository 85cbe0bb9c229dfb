import { AssetFeed } from "../../market/asset-feed.js";
import type { Bar, BarSink } from "../../market/bar-builder.js";
import { ReturnMeter } from "../../market/returns.js";
import type { Tick } from "../../market/tick.js";
import { listOf } from "../../portfolio/sample.js";
import { formatInstant } from "../events/instant.js";
import type { Rejection } from "../partition.js";
import type { SettingsLookup } from "../settings/asset-settings.js";
import { Window } from "../state/window.js";
import { Aligner, isObserved } from "./aligner.js";
import type { WaitingBar } from "./backlog.js";
import { MemberReturns } from "./member-returns.js";
import type { PortfolioPlan } from "./plan.js";

export interface BarObserver {
  rejected?(rejection: Rejection): void;
  /** A sentence that names the member whose history leaves others' bars out. */
  cut?(note: string): void;
}

/**
 * The bars that the first stage would forward from these ticks, without its cost in forecasts: those of the
 * span in which every member trades, oldest first.
 */
export async function sharedBars(
  batches: AsyncIterable<readonly Tick[]>,
  plan: PortfolioPlan,
  settingsOf: SettingsLookup,
  observer: BarObserver = {},
): Promise<WaitingBar[]> {
  const members = new Map(
    plan.members.map((asset) => {
      const bars: Bar[] = [];
      const sink: BarSink = {
        close: (bar) => bars.push(bar),
        reject: (tick, reason, detail) =>
          observer.rejected?.({ index: null, reason, detail, message: JSON.stringify(tick), asset }),
      };
      return [asset, { bars, feed: new AssetFeed({ ...settingsOf(asset), covariates: [] }, sink, 0) }];
    }),
  );
  for await (const ticks of batches)
    for (const tick of ticks) members.get(tick.asset)?.feed.offer(tick, Infinity);
  for (const { feed } of members.values()) feed.closeAll();
  if ([...members.values()].some(({ bars }) => bars.length === 0)) return [];
  const firsts = Array.from(members, ([asset, { bars }]) => plan.clock.endOf(asset, bars[0]!.end));
  const lasts = Array.from(members, ([asset, { bars }]) => plan.clock.endOf(asset, bars.at(-1)!.end));
  const [from, to] = [Math.max(...firsts), Math.min(...lasts)];
  const whose = (ends: number[], end: number): string =>
    listOf(plan.members.filter((_, at) => ends[at] === end));
  if (Math.min(...firsts) < from) {
    observer.cut?.(
      `The prices of ${whose(firsts, from)} begin at ${formatInstant(from)}, so earlier bars are left out.`,
    );
  }
  if (Math.max(...lasts) > to) {
    observer.cut?.(
      `Warning: the prices of ${whose(lasts, to)} end at ${formatInstant(to)}, so the risk is as of then and later bars are left out.`,
    );
  }
  return [...members]
    .flatMap(([name, { bars }]) => {
      const settings = settingsOf(name);
      const meter = new ReturnMeter(settings);
      return bars.map((bar) => ({
        asset: name,
        end: bar.end,
        return: meter.measure(bar).return,
        arrivedAt: 0,
      }));
    })
    .map((bar) => ({ ...bar, end: plan.clock.endOf(bar.asset, bar.end) }))
    .filter(({ end }) => end >= from && end <= to)
    .sort((first, second) => first.end - second.end);
}

/** The rows that the stage would learn from these bars. */
export function memberReturnsOf(
  bars: readonly WaitingBar[],
  { id, members, clock, changesOf }: PortfolioPlan,
): MemberReturns {
  const aligner = new Aligner(id, members);
  const window = new Window(members.length, bars.length, String);
  const advance = (): void => {
    const bar = aligner.take(0, clock.isDaily, changesOf);
    const { returns } = bar;
    if (isObserved(bar)) window.append(returns, 0);
  };
  for (const bar of bars) {
    aligner.add(bar);
    while (aligner.isReady) advance();
  }
  while (!aligner.isEmpty) advance();
  return new MemberReturns(members, window);
}
