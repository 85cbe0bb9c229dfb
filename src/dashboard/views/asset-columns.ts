import { type AssetState, SPARKLINE_BARS } from "../data/asset-state.js";
import { type Child, el, link } from "../dom.js";
import { ABSENT, price, signed, tailIndex } from "../format.js";
import { badge, lightBadge, statusBadge } from "../parts/badges.js";
import { meter, sparkline } from "../parts/graphics.js";
import { assetHref } from "../routes.js";

export interface TableContext {
  readonly level: number;
  readonly now: number;
  /** Assets with an alert firing. */
  readonly alerting: ReadonlySet<string>;
}

export interface AssetColumn {
  readonly heading: string;
  readonly className: string;
  readonly cell: (asset: AssetState, context: TableContext) => Child[];
  /** The smallest comes first at the first click. Null always comes last. */
  readonly rank?: (asset: AssetState, context: TableContext) => number | string | null;
  /** Whether that first order shows the column's figures falling. */
  readonly descends?: boolean;
}

const STATUS_ORDER: readonly string[] = [
  "unstable",
  "suspect",
  "stale",
  "flat",
  "collecting",
  "warming",
  "live",
];
const LIGHT_ORDER: readonly string[] = ["red", "amber", "green"];

export function statusOf(asset: AssetState, now: number): string {
  if (asset.isStale(now)) return "stale";
  return asset.forecast?.suspect ? "suspect" : asset.latest.status;
}

/** The lower of the two tail indices. */
export function heaviestTail(asset: AssetState): number | null {
  const { left, right } = asset.forecast?.tailIndex ?? {};
  const lowest = Math.min(left ?? Infinity, right ?? Infinity);
  return lowest === Infinity ? null : lowest;
}

/** A mark with no words, which leaves the name its room. */
function alertDot(): HTMLElement {
  return el("span", { class: "badge bad", role: "img", "aria-label": "Alert", title: "An alert is firing" });
}

function loss(heading: string, side: "long" | "short", measure: "var" | "es", shown: string): AssetColumn {
  return {
    heading,
    className: `number loss ${shown}`,
    cell: (asset, { level }) => [asset.unit.format(asset.riskAt(level)?.[side][measure])],
    rank: (asset, { level }) => {
      const risk = asset.riskAt(level);
      // An ES that does not exist is unbounded, which makes it the largest of all.
      return risk === undefined ? null : -(risk[side][measure] ?? Infinity);
    },
    descends: true,
  };
}

function dayVar({ forecast }: AssetState, level: number): number | undefined {
  const day = forecast?.outlook?.find(({ horizon }) => horizon === "1d");
  return day?.risk.find((risk) => risk.level === level)?.long.var;
}

function tail(heading: string, side: "left" | "right", shown: string): AssetColumn {
  return {
    heading,
    className: `number tail ${shown}`,
    cell: ({ forecast }) => {
      const index = forecast?.tailIndex[side] ?? null;
      // The bar is full at a tail index of 2, where the variance ceases to exist.
      return index === null
        ? [ABSENT]
        : [meter(0, 2 / index, `ink-${side}`), el("span", "", tailIndex(index))];
    },
    rank: ({ forecast }) => forecast?.tailIndex[side] ?? null,
  };
}

export const ASSET_COLUMNS: readonly AssetColumn[] = [
  {
    heading: "Asset",
    className: "name",
    cell: ({ name }, { alerting }) => {
      const anchor = link(assetHref(name), name);
      anchor.title = name;
      return [el("span", "named", anchor, ...(alerting.has(name) ? [alertDot()] : []))];
    },
    rank: ({ name }) => name,
  },
  {
    heading: "Price",
    className: "number price from-tablet",
    cell: ({ latest }) => [price(latest.price)],
    rank: ({ latest }) => -latest.price,
    descends: true,
  },
  {
    heading: "Return",
    className: "number day from-wide",
    cell: ({ forecast, unit }) => {
      if (forecast?.return === null) return [badge("idle", "Gap")];
      return [forecast?.target ? ABSENT : signed(forecast?.return, unit)];
    },
    rank: ({ forecast }) => forecast?.return ?? null,
  },
  loss("VaR long", "long", "var", "strong"),
  loss("ES long", "long", "es", "from-tablet"),
  loss("VaR short", "short", "var", "from-desktop"),
  loss("ES short", "short", "es", "from-desktop"),
  {
    heading: "1-day VaR",
    className: "number day from-laptop",
    cell: (asset, { level }) => {
      const day = asset.forecast?.outlook?.find(({ horizon }) => horizon === "1d");
      const text = asset.unit.format(dayVar(asset, level));
      return [
        day?.status === "warming"
          ? el("span", { class: "hint", title: "Warming, so on the wide side" }, `≲ ${text}`)
          : text,
      ];
    },
    rank: (asset, { level }) => -(dayVar(asset, level) ?? 0) || null,
    descends: true,
  },
  tail("Left tail", "left", ""),
  tail("Right tail", "right", "from-tablet"),
  {
    heading: "VaR trend",
    className: "trend from-laptop",
    cell: (asset) => [sparkline(asset.sparkline, SPARKLINE_BARS)],
  },
  {
    heading: "Breaches",
    className: "light from-laptop",
    cell: ({ forecast }) => [forecast ? lightBadge(forecast.breaches) : ABSENT],
    rank: ({ forecast }) => {
      if (forecast === null) return null;
      const { light, long, short } = forecast.breaches;
      return LIGHT_ORDER.indexOf(light) * 1000 - Math.max(long, short);
    },
    descends: true,
  },
  {
    heading: "Status",
    className: "state",
    cell: (asset, { now }) => [statusBadge(statusOf(asset, now))],
    rank: (asset, { now }) => STATUS_ORDER.indexOf(statusOf(asset, now)),
  },
];
