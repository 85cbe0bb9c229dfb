import { barOfClose } from "../../market/bar-builder.js";
import { LONG_PAUSE, MOST_LONG_PAUSES } from "../../market/returns.js";
import type { Asset } from "../asset/asset.js";
import { formatInstant } from "../events/instant.js";
import type { AddHistory } from "./commands.js";

const END_BYTES = 8;

export function packEnds(ends: readonly number[]): string {
  const bytes = Buffer.allocUnsafe(END_BYTES * ends.length);
  for (const [row, end] of ends.entries()) bytes.writeDoubleLE(end, END_BYTES * row);
  return bytes.toString("base64");
}

/**
 * Puts the bars that are older than the asset's own before them, and asks for a fit. Gives the reason for a
 * refusal, or null. `isFirst` is whether the asset has had no tick.
 */
export function addHistory(asset: Asset, command: AddHistory, isFirst: boolean): string | null {
  const { model, published, outlook, settings } = asset;
  const [rows, ends] = [Buffer.from(command.rows, "base64"), Buffer.from(command.ends, "base64")];
  const count = ends.length / END_BYTES;
  const firstEnd = published.firstEnd ?? Number.POSITIVE_INFINITY;
  let older = 0;
  while (older < count && ends.readDoubleLE(END_BYTES * older) <= firstEnd) older++;
  if (older === 0)
    return `the history has no return before the asset's first bar, at ${formatInstant(firstEnd)}`;

  outlook.adopt(command.outlook);
  if (isFirst) {
    asset.returns.startAfter(barOfClose(command.lastBar));
    published.asOf = formatInstant(command.lastBar.end);
  }
  // Portfolios date the rows by counting back from the last, so they must know of pauses of a week or more.
  const lastEnd = ends.readDoubleLE(END_BYTES * (older - 1));
  const pauses = (command.longPauses ?? []).filter(([, to]) => to <= lastEnd);
  if (!isFirst && firstEnd < Infinity && firstEnd - lastEnd > LONG_PAUSE) pauses.push([lastEnd, firstEnd]);
  const { state } = asset.returns;
  state.longPauses = [...pauses, ...(state.longPauses ?? [])].slice(-MOST_LONG_PAUSES);
  published.firstEnd = ends.readDoubleLE(0) - settings.bar;
  const shift = model.window.prependPacked(rows.toString("base64", 0, (older * rows.length) / count));
  for (const jump of asset.jumps.list) if (jump.row !== null) jump.row += shift;
  asset.peaks.startOver();
  model.filterAfresh();
  const held = model.window.total - model.window.first;
  if (held >= settings.refit.first || model.parameters !== null) model.refits.ask(0);
  else model.refits.postpone(settings.refit.first - held);
  return null;
}
