import { type MonoTypeOperatorFunction, tap } from "rxjs";
import { memberHistory } from "../asset/member-reports.js";
import type { PartitionAssets } from "../asset/partition-assets.js";
import type { Outcome } from "../partition.js";
import type { Work } from "./work.js";

/** Answers the portfolios that asked for an asset's history, once the batch's bars are in it. */
export function sendHistories<Item>(assets: PartitionAssets): MonoTypeOperatorFunction<Work<Item>> {
  return tap(({ batch, outcome }) => {
    for (const input of batch.inputs) {
      if (input.op === "add-history") offerHistory(assets, input.asset, outcome);
      if (input.op !== "send-history") continue;
      const { asset: name, portfolio, rows, request } = input;
      const asset = assets.read(name);
      const history = asset === undefined ? null : memberHistory(asset, rows);
      outcome.forwarded.push({ op: "member-history", portfolio, asset: name, history, request });
    }
  });
}

/** The portfolios that hold an asset take in what is older than the bars that they have. */
function offerHistory(assets: PartitionAssets, name: string, outcome: Outcome): void {
  const asset = assets.read(name);
  const portfolios = assets.watchers.portfoliosOf(name);
  if (asset === undefined || portfolios.length === 0) return;
  const history = memberHistory(asset, asset.settings.refit.window);
  for (const portfolio of portfolios)
    outcome.forwarded.push({ op: "member-history", portfolio, asset: name, history });
}
