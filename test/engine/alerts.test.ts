import { describe, expect, it } from "vitest";
import { AlertStates } from "../../src/engine/alerts/alert-states.js";
import { PeakMoves } from "../../src/engine/alerts/peak-moves.js";
import { Window } from "../../src/engine/state/window.js";
import { drawGamma, drawNormal, seededRandom } from "../../src/numerics/random.js";
import { eventsIn, MINUTE, replayed, START, StoredPartition, walk } from "../support/engine.js";

/** One fit, on calm data, and no other. */
const refit = { first: 300, every: 100_000, lag: 0, wait: true };
const calm = walk("A", 590);
const withReturns = (changes) => {
  let factor = 1;
  return calm.map((tick, index) => {
    factor *= Math.exp(changes(index));
    return { ...tick, price: tick.price * factor };
  });
};
const crash = withReturns((index) => (index === 400 ? -0.05 : 0));
const barOf = ({ asOf }) => (Date.parse(asOf) - START) / MINUTE - 1;

describe("a latch", () => {
  it("ignores the band between firing and clearing, and a repeat within the cooldown", () => {
    const latches = new AlertStates();
    const states = [1, 11, 9, 11, 7, 11, 11, 11].map((value, seq) => {
      const reading = {
        rule: "var-limit",
        name: "x",
        side: null,
        value,
        threshold: 10,
        cooldown: 6,
        severity: "warning",
      };
      return latches.update(
        { ...reading, fires: value > 10, clears: value < 8 },
        { asset: "A", seq, asOf: "", summarise: () => "" },
      )?.state;
    });
    expect(states).toEqual([
      undefined,
      "firing",
      undefined,
      undefined,
      "resolved",
      undefined,
      undefined,
      "firing",
    ]);
  });
});

describe("severity", () => {
  it("a warning that worsens fires again as critical, within its bar and cooldown, and resolves as one", () => {
    const latches = new AlertStates();
    const subject = { asset: "A\nB", seq: 1, asOf: "t", price: 1, move: 0, summarise: () => "A\nB moved." };
    const reading = { rule: "var-limit", name: "x", side: null, value: 2, threshold: 1, cooldown: 9 };
    const alerts = ["warning", "warning", "critical", "critical", "warning", null, "critical"]
      .map((severity) =>
        latches.update(
          { ...reading, severity: severity ?? "warning", fires: !!severity, clears: !severity },
          subject,
        ),
      )
      .filter(Boolean);
    expect(alerts).toMatchObject([
      { state: "firing", severity: "warning", summary: "A B moved." },
      { state: "firing", severity: "critical" },
      { state: "resolved", severity: "critical", reason: "recovered", summary: "Resolved: A B moved." },
    ]);
    expect(new Set(alerts.map(({ id }) => id)).size).toBe(3);
  });

  it("a crash is critical, and reads as a sentence with the move, price, VaR and tail index", async () => {
    const outcomes = await replayed([crash], { model: "default", refit });
    const [forecast, alert] = ["forecast", "alert"].map((type) =>
      eventsIn(outcomes, type).find((event) => barOf(event) === 400 && event.rule !== "shock"),
    );
    expect(alert).toMatchObject({ severity: "critical", price: crash[400].price, move: forecast.return });
    const pattern = /^A fell (.+)% to (.+): .+\. Next 1m: 99% VaR (.+)%, left tail index (.+)\.$/;
    const said = pattern.exec(alert.summary).slice(1).map(Number);
    const fall = 100 * (1 - crash[400].price / crash[399].price);
    const expected = [fall, crash[400].price, 100 * forecast.risk[2].long.var, forecast.tailIndex.left];
    for (const [index, figure] of said.entries()) expect(figure / expected[index]).toBeCloseTo(1, 1);
  });

  it("large-move fires once for a run of large moves, and leaves them to a critical tail-spike", async () => {
    const storm = withReturns((index) => ({ 400: -0.05, 410: 0.2 })[index] ?? 0);
    const alertsUnder = async (ticks, ...rules) =>
      eventsIn(
        await replayed([ticks], { model: "default", refit, alerts: rules.map((rule) => ({ rule })) }),
        "alert",
      )
        .filter((alert) => barOf(alert) >= 400 && alert.severity === "critical")
        .map((alert) => `${alert.rule} ${alert.state} ${barOf(alert)}`);
    expect(await alertsUnder(storm, "large-move")).toEqual([
      "large-move firing 400",
      "large-move resolved 440",
    ]);
    expect((await alertsUnder(crash, "tail-spike", "large-move")).join()).toMatch(
      /^tail-spike firing 400,tail-spike resolved \d+$/,
    );
  });

  it.each([[10_000], [MINUTE], [60 * MINUTE]])(
    "ranks moves at the same rate a day on bars of %i ms",
    (bar) => {
      const [days, random] = [200, seededRandom(bar)];
      const window = new Window(1, 64, String);
      const peaks = new PeakMoves(bar);
      const counts = { warning: 0, critical: 0, null: 0 };
      for (let time = 0; time < days * 1440 * MINUTE; time += bar) {
        const move = drawNormal(random) / Math.sqrt(drawGamma(random, 2) / 2);
        if (time > 20 * 1440 * MINUTE) counts[peaks.severityOf(Math.abs(move))]++;
        window.append([move], Math.floor(time / MINUTE) % 10_080);
        peaks.catchUp(window, window.total);
      }
      // Half of all days pass the median peak, which is ln 2 moves a day. One day in 21 sets a record.
      expect((counts.warning + counts.critical) / (days - 20)).toBeCloseTo(Math.LN2, 0.3);
      expect(counts.critical / (days - 20)).toBeGreaterThan(0.01);
      expect(counts.critical / (days - 20)).toBeLessThan(0.12);
    },
  );

  it("a first day of a few quiet minutes does not make the second day's moves large", () => {
    const peaks = new PeakMoves(MINUTE);
    for (let bar = 0; bar < 10; bar++) peaks.add(0.0001, 0);
    for (let bar = 0; bar < 300; bar++) peaks.add(0.001, 1);
    expect([0.001, 0.0012, 0.003].map((move) => peaks.severityOf(move))).toEqual([
      null,
      "warning",
      "critical",
    ]);
  });

  it("a warming asset raises no critical tail-spike", async () => {
    const alerts = eventsIn(await replayed([crash], { model: "default", refit: { first: 500 } }), "alert");
    const spikes = alerts.filter((alert) => alert.rule === "tail-spike" && barOf(alert) < 500);
    expect(spikes.filter(({ severity }) => severity === "critical")).toEqual([]);
  });
});

describe("alert rules", () => {
  it("breach: fires on the side and bar where the return passed the VaR given before it", async () => {
    const outcomes = await replayed([crash], { refit, alerts: [{ rule: "breach" }] });
    const before = eventsIn(outcomes, "forecast").find((event) => barOf(event) === 399);
    const alerts = eventsIn(outcomes, "alert").filter((event) => [400, 401].includes(barOf(event)));
    expect(alerts).toMatchObject([
      { side: "left", state: "firing", threshold: before.risk[2].long.var },
      { side: "left", state: "resolved" },
    ]);
  });

  it("rolling breach counts equal a recount from the published forecasts", async () => {
    const forecasts = eventsIn(await replayed([crash], { refit, levels: [0.9] }), "forecast");
    const pairs = forecasts
      .slice(-250)
      .map((after, index) => [forecasts.at(index - 251).risk[0], after.return]);
    expect(forecasts.at(-1).breaches).toMatchObject({
      bars: 250,
      long: pairs.filter(([risk, change]) => -change > risk.long.var).length,
      short: pairs.filter(([risk, change]) => change > risk.short.var).length,
    });
  });

  it("breach-rate: fires on the side that keeps being breached", async () => {
    const shocks = withReturns((index) => (index > 320 && index % 10 === 0 ? -0.05 : 0));
    const alerts = eventsIn(await replayed([shocks], { refit, alerts: [{ rule: "breach-rate" }] }), "alert");
    expect(alerts).toMatchObject([{ rule: "breach-rate", side: "left", state: "firing", threshold: 0.01 }]);
  });

  it.each([
    [{ rule: "tail-spike", side: "left" }],
    [{ rule: "tail-index", side: "left", below: 3.5 }],
    [{ rule: "var-limit", side: "left", above: 0.0055 }],
  ])("%j fires on a crash and resolves after it", async (rule) => {
    const alerts = eventsIn(await replayed([crash], { model: "default", refit, alerts: [rule] }), "alert");
    const [fired, resolved] = alerts.filter((event) => barOf(event) >= 400);
    expect([barOf(fired), fired.state, resolved.state]).toEqual([400, "firing", "resolved"]);
  });

  it("stale-feed: fires once by the wall clock and resolves with the next bar", async () => {
    const now = Date.parse("2025-01-01");
    const service = new StoredPartition({ alerts: [{ rule: "stale-feed", after: "5m" }] });
    await service.process(calm.slice(0, 40), { now });
    await service.wake(now + 4 * MINUTE);
    expect(service.partition.nextDeadline()).toBe(now + 5 * MINUTE);
    expect(await service.wake(now + 6 * MINUTE)).toMatchObject([
      { state: "firing", value: 360, threshold: 300 },
    ]);
    expect(service.partition.nextDeadline()).toBe(Number.POSITIVE_INFINITY);
    await service.process(calm.slice(40, 42), { now: now + 7 * MINUTE });
    expect(service.events("alert").map(({ state }) => state)).toEqual(["firing", "resolved"]);
  });

  it("stale-feed: keeps quiet while the market is shut", async () => {
    const sessions = [{ open: "00:00", close: "01:00" }];
    const service = new StoredPartition({ sessions, alerts: [{ rule: "stale-feed", after: "5m" }] });
    await service.process(calm.slice(0, 59), { now: START + 59 * MINUTE });
    await service.wake(START + 600 * MINUTE);
    expect(service.events("alert")).toEqual([]);
    expect(await service.wake(START + 1446 * MINUTE)).toMatchObject([
      { rule: "stale-feed", state: "firing" },
    ]);
  });

  it("resolves an alert whose rule has left the config", async () => {
    const service = new StoredPartition({ alerts: [{ rule: "var-limit", above: 1e-9, side: "right" }] });
    await service.process(calm.slice(0, 40));
    service.restart({ alerts: [] });
    await service.process(calm.slice(40, 45));
    expect(service.events("alert")).toMatchObject([
      { state: "firing" },
      { state: "resolved", reason: "rule-removed" },
    ]);
  });
});
