// What both logs promise of receivers, silences and the record.
import { expect } from "vitest";
import { inTimeOrder, MINUTE, walk } from "../support/engine.js";
import { startReceiver } from "../support/receivers.js";
import { eventually, openStream } from "../support/service.js";

const BARS = 330;
const NAMES = ["A", "B", "C", "MUTED"];

/** Calm minutes that end about now, with a fall of 5% in every asset three bars from the end. */
function crashing() {
  const start = Math.floor(Date.now() / MINUTE - BARS) * MINUTE;
  const fall = (tick, index) => (index < BARS - 4 ? tick : { ...tick, price: 0.95 * tick.price });
  return inTimeOrder(...NAMES.map((name) => walk(name, BARS, { start }).map(fall)));
}

/** `start` gives a ready service on the given config. It is called again after a `kill -9`. */
export async function expectSurvivesKill(start) {
  const [receiver, webhook] = [await startReceiver(), await startReceiver()];
  const config = {
    refit: { first: 100, every: 100, wait: true },
    closeQuietBars: false,
    portfolios: { book: { weights: { A: 1 } } },
    receivers: [{ kind: "webhook", url: receiver.url, rules: ["tail-spike"], groupWait: "100ms" }],
    webhook: { url: webhook.url },
  };
  receiver.down = webhook.down = true;
  const first = await start(config);
  const silence = await first.post("/v1/silences", { assets: ["MUTED"], until: "1h", comment: "known" });
  const stream = await openStream(first.url);
  await stream.subscribe({ channels: ["forecast", "alert", "parameters", "portfolio"] });
  const ticks = crashing();
  await first.post("/v1/ticks", ticks);
  const lastBar = new Date(ticks.at(-1).time - MINUTE).toISOString();
  for (const name of [...NAMES, "book"])
    await stream.waitFor((event) => (event.portfolio ?? event.asset) === name && event.asOf === lastBar);
  await eventually(() => receiver.cut > 0);
  await stream.settle();
  await first.kill();
  receiver.down = webhook.down = false;
  const second = await start(config);

  const paged = () => new Set(receiver.taken.flatMap(({ alerts }) => alerts.map(({ asset }) => asset)));
  await eventually(() => paged().size >= 3, "the critical alerts");
  const alerts = stream.ofType("alert");
  await eventually(
    () => alerts.every(({ id }) => webhook.taken.some((each) => each.id === id)),
    "every alert",
  );
  expect([...paged()].sort()).toEqual(["A", "B", "C"]);
  expect(alerts).toContainEqual(
    expect.objectContaining({ asset: "MUTED", rule: "tail-spike", severity: "critical" }),
  );
  expect((await second.get("/v1/silences")).body).toEqual([silence.body]);

  const said = (type) => stream.ofType(type).filter(({ asset = "A" }) => asset === "A");
  const span = `from=${new Date(ticks[0].time).toISOString()}&to=${lastBar}`;
  expect((await second.get(`/v1/assets/A/history?${span}`)).body).toEqual(said("forecast"));
  expect((await second.get(`/v1/portfolios/book/history?${span}`)).body).toEqual(
    said("portfolio").filter(({ asOf }) => asOf),
  );
  // The record orders one bar's alerts by severity, and the stream by rule.
  const byId = (events) => events.toSorted((a, b) => a.id.localeCompare(b.id));
  expect(byId((await second.get(`/v1/alerts?${span}&asset=A`)).body)).toEqual(byId(said("alert")));
  expect(said("parameters").length).toBeGreaterThan(2);
  for (const set of said("parameters"))
    expect((await second.get(`/v1/assets/A/parameters?version=${set.version}`)).body).toEqual(set);

  expect((await second.request("DELETE", `/v1/silences/${silence.body.id}`)).status).toBe(200);
  await eventually(() => paged().has("MUTED"), "the alert that the silence held");
}
