// A small deployment whose forecasts are easy to account for, for the runs that have commands of their own.
import assert from "node:assert/strict";
import { inTimeOrder, walk } from "../../support/engine.js";
import { eventually } from "../../support/service.js";
import { expectedEvents } from "./chaos.js";
import { readEvents } from "./clients.js";
import { byName } from "./fleet.js";

export const ENGINE = {
  model: "beta-t-egarch",
  closeQuietBars: false,
  outlook: [],
  refit: { wait: true, first: 50, every: 100 },
};

export const ticksOf = (assets, bars) => inTimeOrder(...[...assets].map((asset) => walk(asset, bars)));

/** Waits until `.forecasts` holds those of a replay of `ticks`, each once and in order, and gives their number. */
export async function expectForecasts({ brokers, topicPrefix }, ticks, shown = (event) => event) {
  const expected = (await expectedEvents(ticks, ENGINE)).filter(({ type }) => type === "forecast");
  assert.ok(expected.length > 0);
  const read = () => readEvents(brokers, `${topicPrefix}.forecasts`).catch(() => []);
  await eventually(async () => (await read()).length >= expected.length, "the forecasts");
  assert.deepEqual(byName((await read()).map(shown)), byName(expected.map(shown)));
  return expected.length;
}
