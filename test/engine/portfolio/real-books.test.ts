import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { PortfolioRecord } from "../../../src/backtest/portfolio.js";
import { planOf } from "../../../src/engine/portfolio/plan.js";
import { settingsLookup } from "../../../src/engine/settings/asset-settings.js";
import { hashText } from "../../../src/numerics/random.js";
import { eventsIn, replayed, settingsOf } from "../../support/engine.js";
import { dataFile, describeWithData } from "../../support/shared-data.js";
import { DCC, varOf } from "./support.js";

const DAILY = { bar: "1d", outlook: [] };
/** A panel's ticks in time order. `pick` chooses among its columns. */
function panel(name, pick = (names) => names, from = "", to = "9") {
  const [header, ...rows] = readFileSync(dataFile(name), "utf8")
    .trim()
    .split("\n")
    .map((line) => line.trim().split(","));
  const assets = Array.isArray(pick) ? pick : pick(header.slice(1));
  const ticks = rows
    .filter(([time]) => time >= from && time < to)
    .flatMap((row) =>
      assets.map((asset) => ({ asset, time: Date.parse(row[0]), price: Number(row[header.indexOf(asset)]) })),
    );
  return { assets, ticks: ticks.filter(({ price }) => price > 0) };
}

const each = (assets, amount) => Object.fromEntries(assets.map((asset) => [asset, amount]));
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** A name whose daily re-fits fall on the same bars as any other's from here. */
function inStep(name, suffix = 0) {
  return hashText(name + suffix) % 250 === 0 ? name + suffix : inStep(name, suffix + 1);
}

async function run(ticks, portfolios, settings = DAILY) {
  const named = Object.fromEntries(Object.entries(portfolios).map(([id, book]) => [inStep(id), book]));
  const events = eventsIn(await replayed([ticks], { ...settings, portfolios: named }), "portfolio");
  return Object.keys(named).map((id) => events.filter(({ portfolio }) => portfolio === id));
}

/** The books' events under the default model, then under DCC, from one replay. */
async function underBoth(ticks, books, settings = DAILY) {
  const all = [...books, ...books.map((book) => ({ ...book, ...DCC }))];
  const events = await run(ticks, Object.fromEntries(all.map((book, at) => [`book ${at}/`, book])), settings);
  return [events.slice(0, books.length), events.slice(books.length)];
}

/** Over the live forecasts whose bar has a return. */
function breachRate(events, level, isCounted = () => true) {
  const breaches = events.slice(1).flatMap((event, bar) => {
    const { status, risk } = events[bar];
    const isScored = status === "live" && event.return !== null && isCounted(event);
    return isScored ? [-event.return > risk.find((row) => row.level === level).var] : [];
  });
  expect(breaches.length).toBeGreaterThan(100);
  return breaches.filter(Boolean).length / breaches.length;
}

/** Of the 99% VaR to that of `plain`, wherever that is live. */
function ratios(events, plain) {
  const byTime = new Map(events.map((event) => [event.asOf, event]));
  return plain
    .filter(({ status }) => status === "live")
    .map((event) => varOf(byTime.get(event.asOf)) / varOf(event));
}

function expectBetween(value, least, most) {
  expect(value).toBeGreaterThanOrEqual(least);
  expect(value).toBeLessThanOrEqual(most);
}

describeWithData("real books", () => {
  it.each([
    ["the default model", 92, {}, { model: "default" }],
    // A joint fit of them all would take minutes.
    ["DCC", 40, DCC, {}],
  ])(
    "London's holidays are unobserved under %s, with %i stocks",
    async (_, count, model, settings) => {
      const { assets, ticks } = panel("books/london-with-holidays.csv", (names) => names.slice(0, count));
      const book = { weights: each(assets, 1 / count), ...model };
      const [events] = await run(ticks, { book }, { ...DAILY, ...settings });
      expectBetween(breachRate(events, 0.95), 0.03, 0.075);
    },
    600_000,
  );

  it("a coin's weekends leave the stocks' risk alone", async () => {
    const { ticks } = panel("books/stocks-and-a-coin.csv");
    const weights = { KO: 0.5, PG: 0.49 };
    for (const [plain, mixed] of await underBoth(ticks, [
      { weights },
      { weights: { ...weights, COIN: 0.01 } },
    ])) {
      expectBetween(
        breachRate(mixed, 0.99, ({ missing }) => missing.length === 0),
        0.004,
        0.014,
      );
      expectBetween(median(ratios(mixed, plain)), 0.95, 1.05);
    }
  });

  it("a delisted member and a young one leave the others' VaR within 10%", async () => {
    const { ticks } = panel("books/listed-and-delisted.csv");
    const weights = each(["JPM", "AXP", "GE", "XOM"], 0.25);
    const books = [{}, { GONE: 0.01 }, { V: 0 }].map((more) => ({ weights: { ...weights, ...more } }));
    for (const [plain, ...others] of await underBoth(ticks, books)) {
      for (const events of others) {
        const all = ratios(events, plain);
        expectBetween(Math.min(...all), 0.9, 1.1);
        expectBetween(Math.max(...all), 0.9, 1.1);
        expect(events.slice(300).filter(({ status }) => status !== "live")).toEqual([]);
      }
    }
  });

  it("one print ten times too high, and a change of unit, are forgotten", async () => {
    const { ticks } = panel("panels-daily/dow29.csv", ["KO", "PG"], "2003", "2009");
    const books = [{ positions: { KO: 1e6, PG: 1e6 } }];
    const clean = await underBoth(ticks, books);
    for (const factorAt of [(day) => (day === 400 ? 10 : 1), (day) => (day >= 400 ? 100 : 1)]) {
      const spoilt = ticks.map((tick, at) =>
        tick.asset === "KO" ? { ...tick, price: tick.price * factorAt(at >> 1) } : tick,
      );
      for (const [model, [events]] of (await underBoth(spoilt, books)).entries())
        expectBetween(median(ratios(events, clean[model][0].slice(900))), 0.75, 1.25);
    }
  });

  it.each([{}, DCC])("GS counts in full from the trade on, as the what-if said, with %j", async (model) => {
    const { ticks } = panel("panels-daily/dow29.csv", ["KO", "PG", "GS"], "2005", "2008-09-16");
    const positions = { KO: 5e6, PG: 5e6 };
    const limits = [{ measure: "var", level: 0.99, threshold: 1e6 }];
    const portfolios = {
      book: { positions, limits, ...model },
      always: { positions: { ...positions, GS: 2e7 }, ...model },
    };
    const change = { positions: { GS: 2e7 } };
    const whatIf = { op: "what-if", portfolio: "book", question: change, request: "r" };
    const outcomes = await replayed(
      [ticks, [whatIf], [{ op: "patch-portfolio", portfolio: "book", patch: change }]],
      { ...DAILY, portfolios },
    );
    const always = eventsIn([outcomes[0]], "portfolio").findLast(({ portfolio }) => portfolio === "always");
    const [event, alert] = eventsIn([outcomes[2]]);
    expect(outcomes[1]).toMatchObject({
      publications: [],
      replies: [{ body: { after: { risk: event.risk } } }],
    });
    expect([event.asOf, always.asOf]).toEqual(Array(2).fill("2008-09-12T00:00:00.000Z"));
    expectBetween(varOf(event) / varOf(always), 0.85, 1.15);
    expect(alert).toMatchObject({ rule: "portfolio-limit", state: "firing" });
  });

  it("two sessions that share no bar go live", async () => {
    const { ticks } = panel("books/two-sessions.csv");
    for (const [events] of await underBoth(ticks, [{ weights: { ASIA: 0.5, US: 0.5 } }], { outlook: [] })) {
      expect(events.at(-1)).toMatchObject({ status: "live", excluded: [], guessed: [] });
      expect(events.at(-1).contributions.every(({ share }) => share > 0)).toBe(true);
      expectBetween(breachRate(events, 0.99), 0.001, 0.02);
    }
  });

  it("the S&P against the Nasdaq holds in the first five minutes of the day", async () => {
    const { ticks } = panel("panels-minute/us-2019.csv", ["SPXUSD", "NSXUSD"], "", "2019-06-25");
    const [events] = await run(
      ticks,
      { book: { weights: { SPXUSD: 1, NSXUSD: -1 } } },
      { outlook: [], refit: { every: 4000 } },
    );
    expectBetween(
      breachRate(events.slice(3000), 0.99, ({ asOf }) => asOf.slice(11, 16) <= "13:35"),
      0,
      0.04,
    );
  });

  it("Dow stocks held equally lose no more than a GARCH on the book's return in 2008, and their CoVaR holds", async () => {
    const { assets, ticks } = panel("dow30-panel-daily.csv", (names) => names.slice(0, 9), "2005", "2010");
    const book = {
      weights: each(
        assets.filter((asset) => asset !== "DJI"),
        1 / 8,
      ),
      market: "DJI",
    };
    const config = { ...DAILY, model: "default", portfolios: { book } };
    const settings = settingsOf(config);
    const record = new PortfolioRecord(
      planOf("book", settings.portfolios.book, settings, settingsLookup(settings)),
    );
    for (const outcome of await replayed([ticks], config)) record.add(outcome);
    const [usual, , far] = record.backtest().levels;
    expectBetween(far.rival.lossRatio, 0.8, 1.015);
    expect(usual.covar.observations).toBeGreaterThan(40);
    expectBetween(usual.covar.breachRate, 0, 0.15);
  });

  it("the one-day VaR of AAPL and TSLA is breached on 0.3% to 1.8% of days", async () => {
    const split = (time, ratio) => ({ time, ratio });
    const assets = [
      { match: "AAPL", splits: [split("2020-08-31", 4)] },
      { match: "TSLA", splits: [split("2020-08-31", 5), split("2022-08-25", 3)] },
    ];
    const isHourly = ({ time }) => time % 3_600_000 === 0;
    const ticks = assets.flatMap(({ match }) =>
      panel(`days/${match.toLowerCase()}-15m.csv`, ["close"])
        .ticks.filter(isHourly)
        .map((tick) => ({ ...tick, asset: match })),
    );
    const settings = {
      bar: "1h",
      sessionBreak: "3h",
      timeZone: "America/New_York",
      dayClose: "16:00",
      outlook: ["1d"],
      refit: { every: 6000 },
      assets,
    };
    const [events] = await run(ticks, { book: { weights: { AAPL: 0.5, TSLA: 0.5 } } }, settings);
    const prices = new Map(ticks.map(({ asset, time, price }) => [asset + time, price]));
    const moveOf = ({ match, splits }, from, to) =>
      splits.reduce(
        (ratio, each) =>
          ratio * (from < Date.parse(each.time) && Date.parse(each.time) <= to ? each.ratio : 1),
        prices.get(match + to) / prices.get(match + from),
      ) - 1;
    const breaches = events.flatMap(({ asOf, outlook }) => {
      if (outlook?.[0]?.status !== "live" || asOf.slice(11, 13) !== "17") return [];
      const [a, b] = assets.map((asset) => moveOf(asset, Date.parse(asOf), Date.parse(outlook[0].until)));
      return Number.isNaN(a + b) ? [] : [-(a + b) / 2 > varOf(outlook[0])];
    });
    expect(breaches.length).toBeGreaterThan(1400);
    expectBetween(breaches.filter(Boolean).length / breaches.length, 0.003, 0.018);
  });
});
