import { expect } from "vitest";
import { eventsIn, MINUTE, replayed, walk } from "../support/engine.js";
import { eventually } from "../support/service.js";
import { SECRETS, startExchange } from "./exchange.js";

export const ENGINE = { model: "beta-t-egarch", closeQuietBars: false, refit: { wait: true } };
export const REPEATED = 50;

/** Two trades a minute for 280 minutes. */
export function tradesOf(symbol) {
  return walk(symbol, 560, { step: MINUTE / 2 }).map((tick, at) => ({ ...tick, id: 1000 + at }));
}

/** An exchange that refuses the first login, drops the second connection and opens the third with a snapshot. */
export function startRoughExchange(vendor) {
  const trades = tradesOf(vendor.symbol);
  const script = (peer, turn) => {
    if (turn === 1) {
      peer.trade(trades.slice(0, 300));
      peer.drop();
    } else {
      // Ten of the snapshot's trades were made while the connection was down.
      peer.trade(trades.slice(300 - REPEATED, 310), true);
      peer.trade(trades.slice(310));
    }
  };
  return startExchange(vendor, script, { refusals: 1 });
}

/** The service must come to the very forecast that a replay of the trades gives, each taken once. */
export async function expectReplaysForecast(service, symbol) {
  const expected = eventsIn(await replayed([tradesOf(symbol)], ENGINE), "forecast").at(-2);
  const latest = await eventually(async () => {
    const { body } = await service.get(`/v1/assets/${encodeURIComponent(symbol)}`);
    return body.asOf === expected.asOf && body;
  }, "the last forecast");
  expect(expected.status).toBe("live");
  expect(latest).toMatchObject(expected);
}

export async function expectRoughDayWeathered(service, vendor) {
  await expectReplaysForecast(service, vendor.symbol);
  const { feed } = (await service.get("/v1/service")).body;
  const rejected = await eventually(async () => {
    const { body } = await service.get("/v1/rejected");
    return body.length > 0 && body;
  }, "the refusal");
  expect(feed).toMatchObject({
    state: "connected",
    error: null,
    ticks: 560,
    reconnects: 2,
    gaps: 0,
    shed: 0,
    silent: [],
  });
  expect(rejected).toMatchObject([{ reason: "vendor-error", detail: expect.stringContaining(vendor.words) }]);
  expect(await service.metric('tailwatch_ignored_total{kind="repeat"}')).toBe(REPEATED);
  expect(await service.metric("tailwatch_feed_connected")).toBe(1);
  expect(service.output()).toMatch(new RegExp(`"level":"error".*was refused: .*${vendor.words}`));
  for (const secret of SECRETS) expect(service.output() + JSON.stringify(rejected)).not.toContain(secret);
}
