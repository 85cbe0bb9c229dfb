import { beforeAll, describe, expect, it } from "vitest";
import { eventSchema } from "../../../src/engine/events/events.js";
import { inlineTaskRunner } from "../../../src/engine/tasks.js";
import { drawNormal, seededRandom } from "../../../src/numerics/random.js";
import { eventsIn, inTimeOrder, replayed, StoredPartition, walk } from "../../support/engine.js";
import {
  BOOK,
  barOf,
  barsOf,
  DCC,
  endOf,
  liveStage,
  put,
  QUICK_FITS,
  RETURNS,
  range,
  StoredStage,
  varOf,
} from "./support.js";

const LATER = endOf(20_000);

describe("a portfolio with a thin member and a limit", () => {
  const book = { ...BOOK, limits: [{ threshold: 0.015 }] };
  const bars = barsOf("ABM", 0, 330).filter(
    ({ asset, end }) => asset !== "B" || ((end - endOf(0)) / 60_000) % 7 !== 3,
  );
  let expected;

  beforeAll(async () => {
    const stage = new StoredStage(book);
    await stage.send(bars, { last: true });
    expected = stage.events();
  });

  it("collects, warms up, and goes live when the first fit is due", () => {
    const events = expected.filter(({ type }) => type === "portfolio");
    const firstWith = (status) => events.findIndex((event) => event.status === status);
    expect(events.map(({ seq }) => seq)).toEqual(range(1, 332));
    expect(events[0]).toMatchObject({ status: "collecting", asOf: null, risk: [] });
    // The announcement and a first bar without a return come before the bars that count.
    expect([firstWith("warming"), firstWith("live")]).toEqual([1 + 30, 1 + 100 + 5]);
    expect(events[firstWith("warming")].risk[0].varBand).toBeNull();
    expect(events.at(-1).paramsVersion).toBe(2);
    for (const event of expected) expect(eventSchema.parse(JSON.parse(JSON.stringify(event)))).toEqual(event);
  });

  it("reports ordered figures inside their bands, and contributions that add up", () => {
    const { risk, contributions } = expected.findLast(({ type }) => type === "portfolio");
    for (const row of risk) {
      for (const measure of ["var", "es", "covar"]) {
        expect(row[`${measure}Band`].lower).toBeLessThan(row[measure]);
        expect(row[`${measure}Band`].upper).toBeGreaterThan(row[measure]);
      }
      expect(row.es).toBeGreaterThan(row.var);
      expect(row.covar).toBeGreaterThan(row.var);
      expect(Math.abs(Math.log(row.historicalVar / row.var))).toBeLessThan(0.4);
    }
    expect(contributions[0].var + contributions[1].var).toBeCloseTo(risk.at(-1).var, 12);
    expect(contributions[0].share + contributions[1].share).toBeCloseTo(1, 12);
  });

  it("names the member without a bar, and marks it at its last price", () => {
    for (const event of expected.filter(({ type, seq }) => type === "portfolio" && seq > 2)) {
      const bar = event.seq - 2;
      const isMissing = bar % 7 === 3;
      expect(event.missing).toEqual(isMissing ? ["B"] : []);
      expect(event.return).toBeCloseTo(0.7 * RETURNS.A[bar] - (isMissing ? 0 : 0.3 * RETURNS.B[bar]), 12);
    }
  });

  it("fires above the limit, and resolves only well below it", () => {
    const alerts = expected.filter(({ type }) => type === "alert");
    expect(alerts.length).toBeGreaterThan(1);
    for (const [index, alert] of alerts.entries()) {
      expect(alert).toMatchObject({
        rule: "portfolio-limit",
        asset: "book",
        name: "var-0.99",
        state: index % 2 ? "resolved" : "firing",
      });
      expect(alert.value).toBe(
        varOf(expected.find(({ type, seq }) => type === "portfolio" && seq === alert.seq)),
      );
      expect(index % 2 ? alert.value < 0.9 * 0.015 : alert.value > 0.015).toBe(true);
    }
  });

  it("gives the same events when history is loaded one asset after another, with restarts between", async () => {
    const stage = new StoredStage(book);
    for (const name of "MBA") {
      await stage.send(bars.filter(({ asset }) => asset === name));
      stage.restart();
    }
    await stage.send([], { last: true });
    expect(stage.events()).toEqual(expected);
    expect([...stage.store.keys()].filter((key) => key.startsWith("pj/"))).toEqual([]);
  });

  it.each([1, 2, 3])(
    "gives the same events under any interleaving, batches and restarts (seed %i)",
    async (seed) => {
      const random = seededRandom(seed);
      const queues = [..."ABM"].map((name) => bars.filter(({ asset }) => asset === name));
      const stage = new StoredStage(book);
      while (queues.some((queue) => queue.length > 0)) {
        await stage.send(queues[Math.floor(3 * random())].splice(0, Math.ceil(8 * random())));
        if (random() < 0.3) stage.restart();
      }
      await stage.send([], { last: true });
      expect(stage.events()).toEqual(expected);
    },
  );
});

describe("a silent member", () => {
  it("is waited for until patience runs out, and given up on only when the input is caught up", async () => {
    const stage = await liveStage();
    expect(await stage.send(barsOf("AM", 130, 132), { now: LATER, caughtUp: true })).toEqual([]);
    expect(stage.stage.nextDeadline()).toBe(LATER + 30_000);
    expect(await stage.send([], { now: LATER + 29_999, caughtUp: true })).toEqual([]);
    expect(await stage.send([], { now: LATER + 30_000 })).toEqual([]);
    const events = await stage.send([], { now: LATER + 30_000, caughtUp: true });
    expect(events.map(({ missing, status }) => [missing, status])).toEqual(
      new Array(2).fill([["B"], "live"]),
    );
    expect(stage.stage.nextDeadline()).toBe(Infinity);
  });

  it("loses no gain when its bar comes too late", async () => {
    const stage = await liveStage({ ...BOOK, patience: "1s" });
    await stage.send(barsOf("AM", 130, 131), { now: LATER });
    await stage.send([], { now: LATER + 1000, caughtUp: true });
    const [event] = await stage.send([barOf("B", 130), ...barsOf("ABM", 131, 132)], { now: LATER + 2000 });
    expect(event.return).toBeCloseTo(
      0.7 * RETURNS.A[131] - 0.3 * ((1 + RETURNS.B[130]) * (1 + RETURNS.B[131]) - 1),
      12,
    );
  });

  it("is not given up on while its history is still loading", async () => {
    const stage = new StoredStage();
    await stage.send(barsOf("AM", 0, 20), { now: LATER });
    for (const step of range(0, 4))
      await stage.send(barsOf("B", 5 * step, 5 * step + 5), { now: LATER + 20_000 * step, caughtUp: true });
    expect(stage.events().flatMap(({ missing }) => missing)).toEqual([]);
    expect(stage.latest.seq).toBe(21);
  });

  it("keeps its share of the risk however long it stays away", async () => {
    const stage = new StoredStage(
      { ...DCC, weights: { A: 0.01, B: 1 } },
      { refit: { ...QUICK_FITS.refit, window: 600 } },
    );
    await stage.send(barsOf("AB", 0, 130));
    const spread = Math.hypot(...RETURNS.B.slice(1, 130)) / Math.sqrt(129);
    await stage.send(barsOf("A", 130, 420), { last: true });
    expect(stage.latest).toMatchObject({
      status: "live",
      missing: ["B"],
      note: expect.stringContaining('no bar from "B" since'),
    });
    expect(Math.abs(Math.log(stage.latest.volatility / spread))).toBeLessThan(0.1);
  });

  it("keeps its variance when it trades only between long pauses", async () => {
    const random = seededRandom("pauses");
    const bars = [barOf("B", 0)];
    let move = 0;
    for (const bar of range(0, 2000)) {
      bars.push(barOf("A", bar, 0.001 * drawNormal(random)));
      move += 0.001 * drawNormal(random);
      if (bar === 0 || random() > 0.08) continue;
      bars.push(barOf("B", bar, move));
      move = 0;
    }
    const refit = { first: 2000, every: 10_000, window: 2000, lag: 0, wait: true };
    const stage = new StoredStage({ ...DCC, weights: { A: 0, B: 1 } }, { refit });
    const variances = (await stage.send(bars, { last: true }))
      .slice(500)
      .map((event) => event.volatility ** 2);
    const volatility = Math.sqrt(variances.reduce((sum, variance) => sum + variance) / variances.length);
    expect(Math.abs(volatility / 0.001 - 1)).toBeLessThan(0.15);
  });

  it("that never reports is left out by name, and taken in once it does", async () => {
    const stage = new StoredStage({ ...DCC, weights: { A: 0.5, C: 0.5 } });
    await stage.send(barsOf("A", 0, 130), { last: true });
    expect(stage.latest).toMatchObject({
      status: "partial",
      missing: ["C"],
      excluded: ["C"],
      note: expect.stringContaining('"C"'),
    });
    expect(stage.latest.contributions.map(({ share }) => share)).toEqual([expect.closeTo(1, 12), null]);
    const statuses = (await stage.send(barsOf("AC", 130, 250))).map(({ status }) => status);
    expect([...new Set(statuses)]).toEqual(["partial", "live"]);
  });

  it("cannot make the backlog grow without bound", async () => {
    const weights = Object.fromEntries(range(0, 200).map((member) => [`S${member}`, 1]));
    const stage = new StoredStage({ ...DCC, weights }, { closeQuietBars: false });
    const events = await stage.send(
      range(0, 10_003).map((bar) => barOf("S0", bar, 0)),
      { now: LATER, caughtUp: true },
    );
    expect(events.slice(1).map(({ missing }) => missing.length)).toEqual([199, 199, 199]);
    expect(stage.stage.nextDeadline()).toBe(Infinity);
  });

  it("with a fast clock does not make the others late", async () => {
    const stage = await liveStage();
    await stage.send([barOf("B", 600)], { now: endOf(130) });
    expect(await stage.send([], { now: endOf(135), caughtUp: true })).toEqual([]);
    expect(await stage.send(barsOf("AM", 130, 131), { now: endOf(135) })).toMatchObject([{ missing: ["B"] }]);
  });
});

describe("re-fits", () => {
  it("that are late leave the old model in force, and count the delay", async () => {
    let release;
    const held = new Promise((resolve) => {
      release = resolve;
    });
    const runner = { run: (name, prepare) => held.then(() => inlineTaskRunner.run(name, prepare)) };
    const stage = new StoredStage(BOOK, { refit: { ...QUICK_FITS.refit, wait: false } }, runner);
    await stage.send(barsOf("ABM", 0, 120));
    expect(stage.latest.status).toBe("warming");
    release();
    await new Promise(setImmediate);
    expect(await stage.send(barsOf("ABM", 120, 121))).toMatchObject([{ status: "live" }]);
    expect(stage.refits).toEqual([{ name: "book", outcome: "accepted", reason: null, delayBars: 15 }]);
  });

  it("of duplicate members are refused by name, while a provisional model carries on", async () => {
    const stage = new StoredStage({ ...DCC, weights: { A: 1, B: 1 } });
    await stage.send(barsOf("A", 0, 130).flatMap((bar) => [bar, { ...bar, asset: "B" }]));
    expect(stage.latest).toMatchObject({
      status: "warming",
      note: expect.stringContaining('"A" and "B" are duplicates'),
    });
    expect(stage.latest.contributions.map(({ share }) => share)).toEqual([
      expect.closeTo(0.5, 9),
      expect.closeTo(0.5, 9),
    ]);
    expect(stage.refits).toMatchObject([{ outcome: "rejected" }]);
  });

  it("that crash are reported, and tried again", async () => {
    let calls = 0;
    const run = (name, prepare) =>
      calls++ === 0 ? Promise.reject(new Error("worker lost")) : inlineTaskRunner.run(name, prepare);
    const stage = new StoredStage(BOOK, {}, { run });
    await stage.send(barsOf("ABM", 0, 220));
    expect(stage.refits).toMatchObject([
      { outcome: "failed", reason: "worker lost" },
      { outcome: "accepted" },
    ]);
  });
});

it("keeps a session gap out of the model and out of the gains", async () => {
  const stage = await liveStage();
  const before = stage.latest;
  const [event] = await stage.send([..."ABM"].map((asset) => barOf(asset, 200, null)));
  expect(event).toMatchObject({ return: null, risk: before.risk, missing: [] });
});

it("writes no more for a bar when the window is long than when it is short", async () => {
  const stage = new StoredStage(
    { ...DCC, weights: { A: 1, B: 1 } },
    { refit: { first: 100, every: 5000, wait: true } },
  );
  const written = async (bar) => {
    await stage.send(barsOf("AB", bar, bar + 1));
    return stage.changes.reduce((bytes, { value }) => bytes + (value?.length ?? 0), 0);
  };
  await stage.send(barsOf("AB", 0, 150));
  const early = await written(150);
  await stage.send(barsOf("AB", 151, 150 + 512));
  expect(await written(150 + 512)).toBeLessThan(early + 10);
});

it.each([
  { innovations: "student-t" },
  { innovations: "nig", covariance: "factor" },
  { covariance: "latent-factor" },
])("survives prices that leap by hundreds of orders of magnitude under %j", async (model) => {
  const stage = await liveStage({ ...BOOK, ...model });
  const leaps = [600, -600].flatMap((change, bar) =>
    [..."ABM"].map((asset) => barOf(asset, 130 + bar, change)),
  );
  await stage.send([...leaps, ...barsOf("ABM", 132, 210)]);
  for (const event of stage.events()) expect(eventSchema.safeParse(event).error).toBeUndefined();
});

it("gives a portfolio made by PUT, with awkward names and a restart, the events of the config's in a replay", async () => {
  const ticks = inTimeOrder(...["__proto__", "a/b", "M"].map((name) => walk(name, 130)));
  const definition = JSON.parse('{"weights": {"__proto__": 0.5, "a/b": 0.5}, "market": "M"}');
  const expected = eventsIn(
    await replayed([ticks], { ...QUICK_FITS, portfolios: { book: definition } }),
    "portfolio",
  );
  const partition = new StoredPartition(QUICK_FITS);
  await partition.process([put(definition)]);
  await partition.process(ticks.slice(0, 310));
  partition.restart();
  await partition.process(ticks.slice(310), { last: true });
  expect(partition.events("portfolio")).toEqual(expected);
  expect(expected.at(-1)).toMatchObject({
    status: "live",
    contributions: [{ asset: "__proto__" }, { asset: "a/b" }],
  });
});
