import { describe, expect, it } from "vitest";
import { commandSchema } from "../../../src/engine/commands/commands.js";
import { eventSchema } from "../../../src/engine/events/events.js";
import { inlineTaskRunner as runner } from "../../../src/engine/tasks.js";
import { warmUpCommands } from "../../../src/engine/warm-up.js";
import { drawNormal, seededRandom } from "../../../src/numerics/random.js";
import {
  eventsIn,
  inTimeOrder,
  MINUTE,
  replayed,
  START,
  StoredPartition,
  settingsOf,
} from "../../support/engine.js";
import { range, varOf } from "./support.js";

const SETTINGS = { refit: { first: 100, every: 10_000, wait: true } };
const SIZE = 0.001;

/** Each asset is `beta` times a common normal move, plus its own, to a deviation of `SIZE` in all. */
function market(betas, count, step = MINUTE) {
  const random = seededRandom("market");
  const prices = Object.fromEntries(Object.keys(betas).map((asset) => [asset, 100]));
  return range(0, count).flatMap((bar) => {
    const common = drawNormal(random);
    return Object.entries(betas).map(([asset, beta]) => {
      prices[asset] *= Math.exp(SIZE * (beta * common + Math.sqrt(1 - beta ** 2) * drawNormal(random)));
      return { asset, time: START + (bar + 1) * step, price: prices[asset] };
    });
  });
}

const TICKS = market({ A: 0.9, B: 0.9, C: 0, M: 1 }, 420);
const upTo = (bar, from = 0) => TICKS.slice(4 * from, 4 * bar);

class Desk extends StoredPartition {
  static async after(ticks, definition, settings = {}) {
    const desk = new Desk({ ...SETTINGS, ...settings });
    await desk.put(definition);
    await desk.process(ticks);
    return desk;
  }

  async ask(op, fields) {
    const command = commandSchema.parse({ op, portfolio: "book", request: "r", ...fields });
    const [reply] = (await this.process([command])).replies;
    return reply.refusal ? reply : reply.body;
  }

  put = (definition) => this.ask("put-portfolio", { definition });
  patch = (patch) => this.ask("patch-portfolio", { patch });
  whatIf = (question) => this.ask("what-if", { question });
  trade = (...trades) =>
    this.ask("trade", { trades: trades.map(([id, asset, quantity]) => ({ id, asset, quantity })) });

  get latest() {
    return this.events("portfolio").at(-1);
  }
}

describe("a level in a book", () => {
  const LEVEL = { assets: [{ match: "A", changes: "absolute" }] };
  /** A becomes a spread in basis points, which moves by about 10 a bar and crosses zero. */
  const inPoints = (ticks, added = 0) =>
    ticks.map((tick) =>
      tick.asset === "A" ? { ...tick, price: 1e4 * Math.log(tick.price / 100) + added } : tick,
    );
  const lossesOf = (event) => [event, ...event.outlook].flatMap(({ risk }) => [risk[2].var, risk[2].es]);
  const expectSame = (ours, theirs, digits) => {
    expect(ours).toHaveLength(8);
    for (const [at, loss] of ours.entries()) expect(loss / theirs[at]).toBeCloseTo(1, digits);
  };

  it.each([3, -3])(
    "held alone, %d times 25 a point, has its own VaR and outlook in money",
    async (quantity) => {
      const ticks = inPoints(upTo(300));
      const book = { quantities: { A: quantity }, multipliers: { A: 25 } };
      const desk = await Desk.after(ticks, book, { ...LEVEL, position: 25 * quantity });
      const own = desk.events("forecast").findLast(({ asset }) => asset === "A");
      const ofMoney = lossesOf({ ...own.money, outlook: own.outlook.map(({ money }) => money) });
      expectSame(lossesOf(desk.latest), ofMoney, 1);
      expect(desk.latest.risk[2].var / ofMoney[0]).toBeCloseTo(1, 4);
      expect(desk.latest.return).toBeCloseTo(25 * quantity * own.return, 6);
    },
  );

  it("hedges a price as the price that it is the logarithm of would, whatever is added to it", async () => {
    const book = { quantities: { A: 1, B: -100 } };
    const [plain, moved] = await Promise.all(
      [0, -5000].map((added) => Desk.after(inPoints(upTo(300), added), book, LEVEL)),
    );
    const held = plain.latest.contributions.find(({ asset }) => asset === "B").weight;
    const ofPrices = await Desk.after(upTo(300), { positions: { A: 1e4, B: held } });
    expectSame(lossesOf(moved.latest), lossesOf(plain.latest), 3);
    expect(plain.latest.risk[2].var / ofPrices.latest.risk[2].var).toBeCloseTo(1, 1);
  });

  it("is shocked in its own units, and moves with a shocked price", async () => {
    const desk = await Desk.after(inPoints(upTo(300)), { quantities: { A: 2 } }, LEVEL);
    expect((await desk.whatIf({ shocks: { A: -50 } })).gain).toBe(-100);
    // A's beta to M is 0.9, so a fall of 20 basis points in M takes 18 from it.
    expect((await desk.whatIf({ shocks: { M: -0.002 } })).gain / -36).toBeCloseTo(1, 0);
    expect(JSON.stringify(await desk.whatIf({ shocks: { M: -10 } }))).toContain("at least -1");
  });

  it("is left out until it has a forecast, and lends no guess to a price that has none", async () => {
    const only = (assets) =>
      inPoints(upTo(60)).filter(({ asset, time }) => assets.includes(asset) || time > START + 55 * MINUTE);
    const book = { quantities: { A: 1, B: 100 } };
    const young = await Desk.after(only(["B"]), book, LEVEL);
    expect(young.latest).toMatchObject({
      status: "partial",
      excluded: ["A"],
      note: expect.stringContaining("no forecast yet"),
    });
    const guessed = await Desk.after(only(["A"]), book, LEVEL);
    expect(guessed.latest.guessed).toEqual(["B"]);
    expect(guessed.latest.risk[2].var).toBeLessThan(0.02 * 100 * 100);
  });

  it.each([
    [{ weights: { A: 1 } }, "by quantities and multipliers"],
    [{ positions: { A: 1e6, B: 1e6 } }, "by quantities and multipliers"],
    [{ quantities: { A: 1, B: 1 }, covariance: "dcc" }, "only the default model"],
  ])("is refused in %j", async (definition, message) => {
    expect(JSON.stringify(await new Desk({ ...SETTINGS, ...LEVEL }).put(definition))).toContain(message);
  });
});

describe("the default model", () => {
  it("gives a book of one asset that asset's VaR and outlook, long or short", async () => {
    for (const position of [1e6, -1e6]) {
      const desk = await Desk.after(upTo(300), { positions: { A: position } }, { position });
      const own = desk.events("forecast").findLast(({ asset }) => asset === "A");
      const pairs = [[desk.latest, own], ...desk.latest.outlook.map((entry, at) => [entry, own.outlook[at]])];
      expect(pairs).toHaveLength(4);
      for (const [ours, { money }] of pairs) {
        for (const [index, row] of ours.risk.entries()) {
          expect(Math.abs(row.var / money.risk[index].var - 1)).toBeLessThan(0.05);
          // Over days the asset's ES in money is the loss at the mean tail return, which is less for a short.
          if (ours === desk.latest) expect(Math.abs(row.es / money.risk[index].es - 1)).toBeLessThan(0.05);
        }
      }
    }
  });

  it.each([
    [{ A: 1, B: 1 }, 2 + 2 * 0.81],
    [{ A: 1, B: -1 }, 2 - 2 * 0.81],
    [{ A: 1, C: -1 }, 2],
  ])("finds the true VaR of %j", async (weights, variance) => {
    const desk = await Desk.after(TICKS, { weights, market: "M" });
    const events = desk.events("portfolio");
    const logs = events
      .slice(-200)
      .map((event) => Math.log(varOf(event) / (2.326 * SIZE * Math.sqrt(variance))));
    expect(Math.abs(logs.reduce((sum, each) => sum + each) / logs.length)).toBeLessThan(0.15);
    expect([...new Set(events.map(({ status }) => status))]).toEqual(["collecting", "warming", "live"]);
    const { risk, contributions } = desk.latest;
    for (const measure of ["var", "es"]) {
      expect(contributions[0][measure] + contributions[1][measure]).toBeCloseTo(risk[2][measure], 12);
      expect(risk[2][`${measure}Band`].upper).toBeGreaterThan(risk[2][measure]);
    }
    for (const event of events) expect(eventSchema.parse(JSON.parse(JSON.stringify(event)))).toEqual(event);
  });

  it("gives the replay's events under any batches, order of members and restarts", async () => {
    const settings = { ...SETTINGS, portfolios: { book: { quantities: { A: 3, B: -2 }, market: "M" } } };
    const ticks = upTo(200).filter(({ asset }, index) => asset !== "B" || index % 28 !== 5);
    const expected = eventsIn(await replayed([ticks], settings), "portfolio");
    const random = seededRandom("batches");
    const queues = [..."ABM"].map((name) => ticks.filter(({ asset }) => asset === name));
    const desk = new Desk(settings);
    while (queues.some((queue) => queue.length > 0)) {
      await desk.process(queues[Math.floor(3 * random())].splice(0, Math.ceil(20 * random())));
      if (random() < 0.3) desk.restart();
    }
    await desk.process([], { last: true });
    expect(desk.events("portfolio")).toEqual(expected);
  });

  it("puts a bar that comes late in its own row", async () => {
    const definition = { weights: { A: 1, B: -1 } };
    const [prompt, late] = [await Desk.after(upTo(260), definition), await Desk.after(upTo(200), definition)];
    const isB = ({ asset }) => asset === "B";
    await late.process(upTo(230, 200).filter((tick) => !isB(tick)));
    await late.partition.portfolios.process([], { inputs: [], last: true }, late.outcomes.at(-1));
    expect(late.latest.missing).toEqual(["B"]);
    await late.process([...upTo(230, 200).filter(isB), ...upTo(260, 230)]);
    expect(late.latest.risk).toEqual(prompt.latest.risk);
  });

  it("raises tail-spike for a crash in its members, as the portfolio's own alert", async () => {
    const crashed = upTo(300).map((tick, index) =>
      index < 4 * 280 ? tick : { ...tick, price: tick.price * 0.97 ** Math.min(3, (index >> 2) - 279) },
    );
    const desk = await Desk.after(crashed, { weights: { A: -1, B: -1 } }, { model: "default" });
    const alerts = desk.events("alert").filter(({ portfolio }) => portfolio === "book");
    const first = alerts.find(({ asOf }) => Date.parse(asOf) === START + 281 * MINUTE);
    expect(first).toMatchObject({ rule: "tail-spike", side: "right", state: "firing", asset: "book" });
  });
});

describe.each([[{}], [{ covariance: "dcc" }]])("with %j", (model) => {
  it("a new book starts from its assets' history", async () => {
    const definition = { weights: { A: 1, B: -1 }, ...model };
    const [old, young] = [
      await Desk.after(upTo(300), definition),
      await Desk.after(upTo(300), { weights: {} }),
    ];
    const event = await young.put(definition);
    expect(event).toMatchObject({ asOf: old.latest.asOf, missing: [], guessed: [] });
    expect(Math.abs(varOf(event) / varOf(old.latest) - 1)).toBeLessThan(0.2);
    await young.process(upTo(315, 300));
    expect(young.latest).toMatchObject({ status: "live", missing: [] });
  });

  it("a what-if gives the figures of the change, and stores nothing", async () => {
    const desk = await Desk.after(upTo(300), { positions: { A: 100 }, limits: [{ threshold: 1 }], ...model });
    const change = { positions: { B: 900 }, market: "M" };
    const last = desk.latest;
    const { before, after } = await desk.whatIf(change);
    expect([desk.lastChanges, desk.outcomes.at(-1).publications]).toEqual([[], []]);
    expect(before).toEqual({ ...last, return: null });
    expect(await desk.patch(change)).toEqual({ ...after, seq: last.seq + 1 });
    expect(after.limits).toEqual([
      {
        name: "var-0.99",
        measure: "var",
        level: 0.99,
        horizon: null,
        threshold: 1,
        value: varOf(after),
        used: varOf(after),
      },
    ]);
    expect(desk.events("alert").at(-1)).toMatchObject({ rule: "portfolio-limit", state: "firing" });
    await desk.patch({ limits: null });
    expect(desk.events("alert").at(-1)).toMatchObject({ state: "resolved", reason: "rule-removed" });
  });

  it("a holding with no history counts at a guess, against the book, and is named", async () => {
    const desk = await Desk.after(upTo(300), { positions: { A: 100 }, ...model });
    const alone = varOf(desk.latest);
    const event = await desk.patch({ positions: { NEW: -100 } });
    expect(event).toMatchObject({
      status: "partial",
      guessed: ["NEW"],
      note: expect.stringContaining('"NEW"'),
    });
    expect(varOf(event)).toBeGreaterThan(2 * alone);
  });

  it("a flat book has a VaR of 0, which resolves its limit", async () => {
    const desk = await Desk.after(upTo(150), {
      quantities: { A: 0.3 },
      limits: [{ threshold: 1e-6 }],
      ...model,
    });
    const event = await desk.trade(["1", "A", -0.1], ["2", "A", -0.2]);
    expect(event).toMatchObject({
      status: "live",
      risk: Array(3).fill({ var: 0, es: 0 }),
      limits: [{ used: 0 }],
    });
    expect(event.outlook.map(varOf)).toEqual([0, 0, 0]);
    expect(desk.events("alert").at(-1)).toMatchObject({ state: "resolved", reason: "recovered" });
    expect(varOf(await desk.patch({ quantities: { A: null } }))).toBe(0);
    desk.restart();
    expect(varOf(await desk.trade(["3", "B", 1]))).toBeGreaterThan(0);
  });

  it("no loss is above what a long book holds", async () => {
    const wild = upTo(200).map((tick) => ({ ...tick, price: (tick.price / 100) ** 3000 }));
    const desk = await Desk.after(wild, { positions: { A: 60, C: 40 }, ...model }, { badPrints: false });
    const rows = [desk.latest, ...desk.latest.outlook].flatMap(({ risk }) => risk);
    const largest = Math.max(...rows.map(({ es }) => es));
    expect([largest > 80, largest <= 100]).toEqual([true, true]);
  });
});

describe("quantities", () => {
  it("are valued at the latest price and their multiplier, and gain what their prices gain", async () => {
    const desk = await Desk.after(upTo(150), { quantities: { A: 3, B: -2 }, multipliers: { A: 50 } });
    const [[a0, b0], [a1, b1]] = [147, 148].map((bar) => upTo(bar + 1, bar).map(({ price }) => price));
    expect(desk.latest).toMatchObject({
      unit: "money",
      return: expect.closeTo(150 * (a1 - a0) - 2 * (b1 - b0), 8),
      contributions: [{ quantity: 3, weight: expect.closeTo(150 * a1, 8) }, { weight: -2 * b1 }],
    });
    expect(await desk.trade(["1", "NEW", 5])).toMatchObject({ status: "partial", excluded: ["NEW"] });
  });

  it("say so after a split, until the quantity changes", async () => {
    const time = START + 140 * MINUTE;
    const ticks = upTo(150).map((tick) =>
      tick.asset === "A" && tick.time >= time ? { ...tick, price: tick.price / 4 } : tick,
    );
    const assets = [{ match: "A", splits: [{ time: new Date(time).toISOString(), ratio: 4 }] }];
    const desk = await Desk.after(ticks, { quantities: { A: 10, B: 10 } }, { assets });
    expect((await desk.trade(["1", "B", 1])).note).toContain('"A" is from before a split');
    expect((await desk.trade(["2", "A", 30])).note).toBeNull();
  });

  it("say so too when the split is declared after its bar", async () => {
    const time = START + 140 * MINUTE;
    const ticks = upTo(150).map((tick) =>
      tick.asset === "A" && tick.time >= time ? { ...tick, price: tick.price / 4 } : tick,
    );
    const place = ticks.findIndex((tick) => tick.time > time + 4 * MINUTE);
    const inputs = ticks.toSpliced(place, 0, { op: "split", asset: "A", time, ratio: 4 });
    const desk = await Desk.after(inputs, { quantities: { A: 10, B: 10 } });
    expect((await desk.trade(["1", "B", 1])).note).toContain('"A" is from before a split');
  });

  it("take a trade once, across restarts, and all of a batch or none", async () => {
    const desk = await Desk.after(upTo(40), { quantities: { A: 1 } });
    const many = range(0, 250).map((id) => [`t-${id}`, "A", 1]);
    await desk.trade(...many, many[0]);
    desk.restart();
    const { seq } = desk.latest;
    expect(await desk.trade(...many)).toMatchObject({ seq, contributions: [{ quantity: 251 }] });
    expect(await desk.trade(["new", "A", 1], ["t-7", "A", 2])).toMatchObject({ refusal: "conflict" });
    expect(await desk.trade(["new", "A", 1], ["huge", "A", 1e30])).toMatchObject({ refusal: "invalid" });
    expect((await desk.trade(["new", "A", 1])).contributions[0].quantity).toBe(252);
    await desk.process([{ op: "delete-portfolio", portfolio: "book" }]);
    expect([...desk.store.keys()].filter((key) => key.startsWith("p"))).toEqual(["px/book"]);
  });
});

it("shocks move the other members by their betas", async () => {
  const desk = await Desk.after(TICKS, { positions: { A: 100, B: 100, C: 100 } });
  const gainFrom = async (shocks, patch) => (await desk.whatIf({ ...patch, shocks })).gain;
  expect(await gainFrom({ A: -0.1, B: 0.2, C: 0 })).toBeCloseTo(10, 10);
  expect(Math.abs((await gainFrom({ M: -0.1 }, { positions: { C: null } })) / -18 - 1)).toBeLessThan(0.2);
  // Given the market, A's own move says nothing of B.
  expect(Math.abs(await gainFrom({ M: 0, A: -0.1 }, { positions: { A: 0, C: 0 } }))).toBeLessThan(2.5);
  expect(await desk.whatIf({ shocks: { TYPO: -0.1 } })).toMatchObject({ refusal: "conflict" });
});

it("members that close in two zones share a daily bar, and a new one's history lines up across holidays", async () => {
  const DAY = 1440 * MINUTE;
  const assets = [
    { match: "A", timeZone: "Asia/Tokyo", dayClose: "15:00" },
    { match: "B", timeZone: "America/New_York", dayClose: "16:00" },
  ];
  const hours = { A: 5, B: 19 };
  const isHoliday = ({ asset, time }) =>
    asset === "A" && time > START + 280 * DAY && time < START + 290 * DAY;
  const ticks = market({ A: 0.98, B: 0.98 }, 300, DAY).filter((tick) => !isHoliday(tick));
  const stamped = inTimeOrder(
    ticks.map((tick) => ({ ...tick, time: tick.time + hours[tick.asset] * 60 * MINUTE })),
  );
  const desk = await Desk.after(stamped, { weights: { A: 1 } }, { bar: "1d", assets });
  const alone = varOf(desk.latest);
  const hedged = await desk.patch({ weights: { B: -1 } });
  expect(hedged).toMatchObject({ status: "live", missing: [], asOf: expect.stringContaining("T20:00") });
  expect(varOf(hedged) / alone).toBeLessThan(0.4);
});

it("is live before its first bar when its members are warmed up from history", async () => {
  const weights = { A: 1, B: -1 };
  const settings = { ...SETTINGS, portfolios: { book: { weights }, papers: { weights, covariance: "dcc" } } };
  const desk = new Desk(settings);
  await desk.process([]);
  await desk.process(
    await warmUpCommands([upTo(200)], {
      settings: settingsOf(settings),
      runner,
      needsWarmUp: () => true,
      now: Infinity,
      onSkipped: expect.fail,
    }),
  );
  const commands = ["book", "papers"].map((portfolio) => ({ op: "warm-up-portfolio", portfolio }));
  const asOf = new Date(START + 200 * MINUTE).toISOString();
  expect(eventsIn([await desk.process(commands)], "portfolio")).toMatchObject(
    Array(2).fill({ status: "live", asOf }),
  );
  desk.restart();
  expect(eventsIn([await desk.process([...commands, ...upTo(202, 200)])], "portfolio")).toMatchObject(
    Array(2).fill({ seq: 3, missing: [] }),
  );
});
