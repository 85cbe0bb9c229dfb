import { map, type OperatorFunction } from "rxjs";
import { isBreak, logReturn, type Split } from "../../market/returns.js";
import type { Asset } from "../asset/asset.js";
import type { Outcome } from "../partition.js";
import {
  type BarItem,
  type ClosedBar,
  type Commanded,
  type MeasuredBar,
  type ReturnItem,
  refuseCommand,
  type Work,
} from "./work.js";

const MOST_SPLITS_AHEAD = 100;

/** Bars to split-adjusted log returns, with breaks in trading set apart. Members' bars go on to portfolios. */
export function measureReturns(): OperatorFunction<Work<BarItem>, Work<ReturnItem>> {
  return map(({ batch, outcome, items }) => ({
    batch,
    outcome,
    items: items.map((item): ReturnItem => {
      item.asset.advanced = true;
      if (item.kind === "command") obey(item, outcome);
      return item.kind === "bar" ? forward(measure(item), outcome) : item;
    }),
  }));
}

function measure({ asset, bar, portfolios }: ClosedBar): MeasuredBar {
  const { trail, settings } = asset;
  const { previous } = trail;
  const splits = splitsOf(asset);
  trail.previous = bar;
  if (trail.splits.length > 0) trail.splits = trail.splits.filter(({ time }) => time > bar.time);
  if (previous === null) return { kind: "bar", asset, bar, portfolios, return: null, gap: null };
  const change = logReturn(previous, bar, splits);
  const previousPause = trail.pause;
  trail.pause = bar.end - previous.end;
  return !settings.observesValues && isBreak(trail.pause, previousPause, settings)
    ? { kind: "bar", asset, bar, portfolios, return: null, gap: { from: previous.end, return: change } }
    : { kind: "bar", asset, bar, portfolios, return: change, gap: null };
}

/** The config's word stands for a split that was declared by command before it was added there. */
function splitsOf({ settings, trail }: Asset): readonly Split[] {
  if (trail.splits.length === 0) return settings.splits;
  const declared = trail.splits.filter(({ time }) => !settings.splits.some((split) => split.time === time));
  return [...settings.splits, ...declared];
}

function forward(measured: MeasuredBar, outcome: Outcome): MeasuredBar {
  const { name, settings } = measured.asset;
  const { end, price } = measured.bar;
  for (const portfolio of measured.portfolios) {
    outcome.forwarded.push({
      op: "member-bar",
      portfolio,
      asset: name,
      end,
      bar: settings.bar,
      price,
      return: measured.return,
    });
  }
  return measured;
}

function obey(item: Commanded, outcome: Outcome): void {
  const { command, asset } = item;
  const { trail } = asset;
  if (command.op === "warm-up" && item.isFirst) {
    trail.previous = command.lastBar;
    trail.pause = asset.settings.bar;
  }
  if (command.op !== "split") return;
  const { time, ratio } = command;
  // Declaring a split again replaces it, so that a retried request does not apply it twice.
  const others = trail.splits.filter((split) => split.time !== time);
  if (asset.settings.splits.some((split) => split.time === time)) {
    refuseCommand(outcome, item, "the config already declares a split at that time");
  } else if (trail.previous !== null && time <= trail.previous.time) {
    refuseCommand(outcome, item, "the bar that holds the split has already closed");
  } else if (others.length >= MOST_SPLITS_AHEAD) {
    refuseCommand(outcome, item, `at most ${MOST_SPLITS_AHEAD} splits can be declared ahead`);
  } else trail.splits = [...others, { time, ratio }];
}
