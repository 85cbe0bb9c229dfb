import { type MonoTypeOperatorFunction, tap } from "rxjs";
import { memberHistory } from "../asset/member-reports.js";
import type { PartitionAssets } from "../asset/partition-assets.js";
import type { Work } from "./work.js";

/** Answers the portfolios that asked for an asset's history, once the batch's bars are in it. */
export function sendHistories<Item>(assets: PartitionAssets): MonoTypeOperatorFunction<Work<Item>> {
  return tap(({ batch, outcome }) => {
    for (const input of batch.inputs) {
      if (input.op !== "send-history") continue;
      const { asset: name, portfolio, rows, request } = input;
      const asset = assets.read(name);
      const history = asset === undefined ? null : memberHistory(asset, rows);
      outcome.forwarded.push({ op: "member-history", portfolio, asset: name, history, request });
    }
  });
}
