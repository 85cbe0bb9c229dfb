import type { AssetState } from "../data/asset-state.js";
import type { Board } from "../data/board.js";
import { el, link } from "../dom.js";
import { ABSENT, fixed, LOG_RETURN, level as percent, tailIndex } from "../format.js";
import { alertLink } from "../parts/alert-text.js";
import { badge } from "../parts/badges.js";
import { figure } from "../parts/panel.js";
import { assetHref } from "../routes.js";
import { heaviestTail, statusOf, type TableContext } from "./asset-columns.js";

/** The headline figures above the table. */
export function summaryFigures(
  assets: readonly AssetState[],
  board: Board,
  context: TableContext,
): HTMLElement[] {
  const statuses = tally(assets.map((asset) => statusOf(asset, context.now)));
  const lights = tally(
    assets.map(({ forecast }) => (forecast?.breaches.bars ? forecast.breaches.light : "unscored")),
  );
  const firing = board.alerts.firing();
  // Before anything has loaded, a zero would be a claim.
  const known = (value: number): string => (board.service === null ? ABSENT : fixed(value, 0));
  return [
    figure(
      "Assets",
      known(assets.length),
      Array.from(statuses, ([status, number]) => `${fixed(number, 0)} ${status}`)
        .sort()
        .join(", "),
    ),
    figure(
      "Alerts firing",
      firing.length > 0 ? badge("bad", fixed(firing.length, 0)) : known(0),
      firing[0] ? el("span", "", "latest: ", alertLink(firing[0])) : "",
    ),
    heaviestFigure(assets),
    highestFigure(assets, context.level),
    figure(
      "Red breach lights",
      lights.has("red") ? badge("bad", known(lights.get("red")!)) : known(0),
      `${known(lights.get("amber") ?? 0)} amber, ${known(lights.get("green") ?? 0)} green`,
    ),
  ];
}

function heaviestFigure(assets: readonly AssetState[]): HTMLElement {
  const asset = least(assets, heaviestTail);
  if (asset === null) return figure("Lowest tail index", ABSENT);
  const index = heaviestTail(asset);
  const side = asset.forecast?.tailIndex.left === index ? "left" : "right";
  return figure(
    "Lowest tail index",
    tailIndex(index),
    el("span", "", link(assetHref(asset.name), asset.name), `, ${side}`),
  );
}

function highestFigure(assets: readonly AssetState[], level: number): HTMLElement {
  const label = `Highest ${percent(level)} VaR, long`;
  const lossOf = (asset: AssetState): number | undefined => asset.riskAt(level)?.long.var;
  const comparable = assets.filter((asset) => asset.unit === LOG_RETURN && lossOf(asset) !== undefined);
  const asset = least(comparable, (each) => -lossOf(each)!);
  if (asset === null) return figure(label, ABSENT);
  const detail = el("span", "", link(assetHref(asset.name), asset.name), `, ${asset.latest.bar} bar`);
  return figure(label, LOG_RETURN.format(lossOf(asset)), detail);
}

function least(
  assets: readonly AssetState[],
  rankOf: (asset: AssetState) => number | null,
): AssetState | null {
  let [best, bestRank]: [AssetState | null, number] = [null, Infinity];
  for (const asset of assets) {
    const rank = rankOf(asset) ?? Infinity;
    if (rank < bestRank) [best, bestRank] = [asset, rank];
  }
  return best;
}

function tally(words: readonly string[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const word of words) counts.set(word, (counts.get(word) ?? 0) + 1);
  return counts;
}
