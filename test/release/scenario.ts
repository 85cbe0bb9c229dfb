// What a release is taken through before its stores are kept, and what follows when they are opened.
import { setTimeout as sleep } from "node:timers/promises";
import { eventually } from "../support/service.js";
import { inTimeOrder, MINUTE, minuteOf, START, simulate } from "./prices.js";

const STOP = 300;
const END = 360;
const SPLIT = STOP + 5;
const stormy = (minute) => (minute % 100 >= 70 && minute < STOP ? 0.004 : 0.001);

const config = {
  closeQuietBars: false,
  workers: { threads: 1 },
  refit: { wait: true },
  assets: [
    { match: "LIVE", position: 1e6, alerts: [{ rule: "var-limit", above: 0.008, side: "left" }] },
    // The second fit is asked for at twice this many bars, just before the stop.
    { match: "REFITTING", refit: { first: 148 } },
  ],
};

// At the stop LIVE has a firing alert and a split ahead, REFITTING a second fit in flight, FITTING and the
// portfolio `young` their first, and NEW no forecast yet.
const ticks = inTimeOrder(
  simulate("LIVE", 1, { to: END, volatility: stormy }).map((tick) =>
    minuteOf(tick) >= SPLIT ? { ...tick, price: tick.price / 2 } : tick,
  ),
  simulate("BTC/USD", 2, { to: END, volatility: stormy }),
  simulate("REFITTING", 3, { to: END }),
  simulate("FITTING", 4, { from: STOP - 256, to: END }),
  simulate("NEW", 5, { from: STOP - 5, to: END }),
);
const between = (from, to) => ticks.filter((tick) => minuteOf(tick) >= from && minuteOf(tick) < to);

const portfolios = {
  book: {
    weights: { LIVE: 0.6, "BTC/USD": 0.4 },
    market: "LIVE",
    limits: [{ threshold: 0.007 }],
    patience: "1h",
  },
  young: { positions: { FITTING: 1e6, REFITTING: -5e5 }, patience: "1h" },
};

/** A fixture keeps its own copy, so that this file may change for a later release. */
export const scenario = {
  config,
  paths: [
    ...["LIVE", "BTC/USD", "REFITTING", "FITTING", "NEW"].map(
      (name) => `/v1/assets/${encodeURIComponent(name)}`,
    ),
    ...Object.keys(portfolios).map((id) => `/v1/portfolios/${id}`),
  ],
  laterTicks: between(STOP, END),
  fittingTicks: ticks.filter(({ asset }) => asset === "FITTING"),
};

async function succeed(request) {
  const { status, body } = await request;
  if (status >= 300) throw new Error(`${status}: ${JSON.stringify(body)}`);
  return body;
}

/** Posts ticks, and waits until every asset and portfolio in `paths` has closed the bar before the last. */
export async function feed(service, batch, paths) {
  await succeed(service.post("/v1/ticks", batch));
  const asOf = new Date(START + minuteOf(batch.at(-1)) * MINUTE).toISOString();
  for (const path of paths) {
    await eventually(async () => (await service.get(path)).body.asOf === asOf, `${path} to reach ${asOf}`);
  }
}

export const postBrokenTick = (service) =>
  service.post("/v1/ticks", "{broken", { "idempotency-key": "kept" });

export async function runToStop(service) {
  // With Kafka nothing shows when a command has reached its owner. Only the recording waits like this.
  const command = (request) => succeed(request).then(() => sleep(2000));
  const paths = scenario.paths.filter((path) => !path.endsWith("NEW"));
  for (const [id, definition] of Object.entries(portfolios)) {
    await command(service.put(`/v1/portfolios/${id}`, definition));
  }
  await feed(service, between(0, STOP - 4), paths);
  const time = new Date(START + SPLIT * MINUTE).toISOString();
  await command(service.post("/v1/assets/LIVE/splits", { time, ratio: 2 }));
  await feed(service, between(STOP - 4, STOP), paths);
  await command(postBrokenTick(service));
}

/** What the service says, by route. */
export async function answersOf(service, paths) {
  const routes = paths.flatMap((path) => [
    path,
    `${path}/history?limit=20`,
    ...(path.includes("/assets/") ? [`${path}/parameters`] : []),
  ]);
  const answers = {};
  for (const route of [...routes, "/v1/rejected"]) {
    const { status, body } = await service.get(route);
    answers[route] = status === 200 ? body : status;
  }
  return answers;
}

export async function firingAlerts(service) {
  const alerts = await succeed(service.get("/v1/alerts?firing=true"));
  return alerts.sort((a, b) => a.id.localeCompare(b.id));
}

/** Feeds the later ticks, and gives the forecasts and alerts that follow from them, by path. */
export async function goOn(service, { paths, laterTicks }) {
  const stops = await Promise.all(paths.map((path) => succeed(service.get(path))));
  await feed(service, laterTicks, paths);
  const events = {};
  for (const [index, path] of paths.entries()) {
    const history = await succeed(service.get(`${path}/history?limit=1000&include=alert`));
    events[path] = history.filter(({ seq }) => seq > (stops[index].seq ?? 0));
  }
  return events;
}
