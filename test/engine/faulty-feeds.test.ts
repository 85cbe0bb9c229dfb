// Whatever the feed does, an asset's latest figures are current and near a sound feed's, or they are marked.
import fc from "fast-check";
import { expect, it } from "vitest";
import { settingsLookup } from "../../src/engine/settings/asset-settings.js";
import { seededRandom } from "../../src/numerics/random.js";
import { serverSettingsSchema } from "../../src/server/settings.js";
import { Staleness } from "../../src/server/view/staleness.js";
import { View } from "../../src/server/view/view.js";
import { MINUTE, settingsOf } from "../support/engine.js";
import { minute, onTime, runLive, SECOND, stalled, trades, within } from "../support/live.js";

const RUNS = Number(process.env.FAULT_RUNS ?? 12);
const [FIRST_FAULT, END] = [25, 100];
/** Current means that no later bar has been due for longer than this. */
const OLDEST = 2 * MINUTE + 5 * SECOND;
const DISTANCE = { price: 0.001, var: 0.15, outlook: 0.15 };

const fault = fc.record({
  kind: fc.constantFrom(
    "stray",
    "skew",
    "stall",
    "reconnect",
    "reorder",
    "duplicate",
    "print",
    "bad bars",
    "halt",
  ),
  from: fc.integer({ min: minute(FIRST_FAULT), max: minute(END - 40) }),
  length: fc.integer({ min: 2 * SECOND, max: 5 * MINUTE }),
  skew: fc.constantFrom(3 * SECOND, 55 * SECOND, 60 * MINUTE),
  factor: fc.constantFrom(0.01, 0.5, 0.9, 1.1, 100),
});

function withFault(arrivals, { kind, from, length, skew, factor }) {
  const to = from + length;
  const random = seededRandom(`${from}`);
  const inSpan = (change) => arrivals.flatMap((each) => (within(each.at, from, to) ? change(each) : each));
  const ahead = ({ at, tick }) => ({ at, tick: { ...tick, time: tick.time + skew } });
  const wrong = ({ at, tick }) => ({ at, tick: { ...tick, price: tick.price * factor } });
  const changes = {
    stray: () => inSpan((each) => (random() < 0.05 ? [each, ahead(each)] : each)),
    skew: () => inSpan(ahead),
    stall: () => stalled(arrivals, from, to),
    reconnect: () => inSpan(({ tick }) => ({ at: to + 4 * SECOND, tick })),
    reorder: () => inSpan(({ at, tick }) => ({ at: at + Math.round(1500 * random()), tick })),
    duplicate: () => inSpan((each) => [each, { ...each, at: each.at + Math.round(5000 * random()) }]),
    print: () => inSpan((each) => (random() < 0.03 ? [each, wrong(each)] : each)),
    "bad bars": () => inSpan((each) => (each.tick.asset === "A" ? wrong(each) : each)),
  };
  return changes[kind]?.() ?? arrivals;
}

/** A halt is the market's own doing, so the sound feed has it too. */
function withHalt(ticks, { kind, from, length }) {
  return kind === "halt" ? ticks.filter(({ time }) => !within(time, from, from + 7 * length)) : ticks;
}

/** What a client is shown every five seconds: each asset's latest event as `GET` gives it, and its firing rules. */
function* moments(run) {
  const view = new View(serverSettingsSchema.parse({}).history);
  const lookup = settingsLookup(settingsOf(run.settings));
  for (let now = minute(FIRST_FAULT), next = 0; now <= minute(END); now += 5 * SECOND) {
    for (; run.told[next]?.at <= now; next++)
      view.apply({
        published: [{ event: run.told[next], json: JSON.stringify(run.told[next]) }],
        retained: false,
      });
    for (const history of view.assets.values()) {
      const rules = [...(history.firing?.values() ?? [])].map(({ json }) => JSON.parse(json).rule);
      yield { now, rules, latest: JSON.parse(new Staleness(view, lookup, now).marked(history)) };
    }
  }
}

function faultIn({ now, latest }, sound) {
  const forecasts = sound.forecasts(latest.asset);
  const next = forecasts.find(({ asOf }) => asOf > latest.asOf);
  if (next !== undefined && now - Date.parse(next.asOf) > OLDEST) return "it is old";
  const expected = forecasts.findLast(({ asOf }) => asOf <= latest.asOf);
  const figuresOf = ({ price, risk, outlook }) => ({
    price,
    var: risk.at(-1).long.var,
    outlook: outlook[1].risk.at(-1).long.var,
  });
  const [ours, theirs] = [latest, expected].map(figuresOf);
  const far = Object.keys(DISTANCE).find(
    (name) => !(Math.abs(ours[name] / theirs[name] - 1) <= DISTANCE[name]),
  );
  return far && `its ${far} is ${ours[far]}, not ${theirs[far]}`;
}

it("figures are current and near a sound feed's, or marked, through skew, stalls, disorder, halts and bad prints", async () => {
  const seen = { moments: 0, marked: 0, wrongButMarked: 0 };
  const property = fc.asyncProperty(
    fc.noBias(fc.array(fault, { minLength: 1, maxLength: 4 })),
    fc.nat(),
    async (faults, seed) => {
      const market = [
        ...trades("A", END, { every: 2 * SECOND, seed: `A${seed}` }),
        ...trades("B", END, { every: 15 * SECOND, seed: `B${seed}` }),
      ];
      const arrivals = onTime(faults.reduce(withHalt, market));
      const [sound, faulty] = [
        await runLive(arrivals, { end: minute(END) }),
        await runLive(faults.reduce(withFault, arrivals), { end: minute(END) }),
      ];
      for (const moment of moments(faulty)) {
        const { latest, rules, now } = moment;
        const isMarked =
          Boolean(latest.stale || latest.suspect) ||
          rules.includes("late-ticks") ||
          rules.includes("clock-skew");
        const wrong = faultIn(moment, sound);
        if (wrong && !isMarked)
          throw new Error(`${latest.asset} at ${new Date(now).toISOString()} has no mark, but ${wrong}`);
        seen.moments++;
        seen.marked += Number(isMarked);
        seen.wrongButMarked += Number(Boolean(wrong));
      }
    },
  );
  await fc.assert(property, { seed: 14, numRuns: RUNS, endOnFailure: true });
  // Marking everything would pass too, and so would faults that do no harm.
  expect(seen.marked / seen.moments).toBeLessThan(0.25);
  expect(seen.wrongButMarked).toBeGreaterThan(0);
  if (process.env.FAULT_RUNS) console.log(seen);
}, 3_600_000);
