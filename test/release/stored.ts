// The checks that a store of release 0.1.0 must pass, whichever log holds it.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { expect } from "vitest";
import { replayTicks } from "./replay-ticks.js";
import { answersOf, firingAlerts, goOn } from "./scenario.js";

export const readKept = (name) =>
  gunzipSync(readFileSync(new URL(`../fixtures/release-0.1.0/${name}.gz`, import.meta.url)));

/** The scenario, what the release said at the stop, and what it gave when it went on. */
export const published = JSON.parse(readKept("published.json").toString());
const { paths, answers, firing, later: expected } = published;

/** Where `actual` departs from `expected`. Added fields pass, and numbers may differ by `tolerance` of their size. */
function differences(actual, expected, tolerance, path = "") {
  if (typeof expected === "object" && expected !== null && typeof actual === "object" && actual !== null) {
    if (Array.isArray(expected) && actual.length !== expected.length) {
      return [`${path} has ${actual.length} items, not ${expected.length}`];
    }
    return Object.keys(expected).flatMap((key) =>
      differences(actual[key], expected[key], tolerance, `${path} ${key}`),
    );
  }
  const areNumbers = typeof actual === "number" && typeof expected === "number";
  const agree = areNumbers
    ? Math.abs(actual - expected) <= tolerance * Math.abs(expected)
    : actual === expected;
  return agree ? [] : [`${path} is ${JSON.stringify(actual)}, not ${JSON.stringify(expected)}`];
}

/** Room for the last digits of another machine's logarithms. */
const ROUNDING = 1e-9;

const isAlert = ({ type }) => type === "alert";
const isLimitAlert = ({ rule }) => rule === "var-limit" || rule === "portfolio-limit";
const stepsOf = (events) =>
  events
    .filter((event) => !isAlert(event))
    .map(({ seq, asOf, status, paramsVersion, return: gain }) => ({
      seq,
      asOf,
      status,
      paramsVersion,
      gain,
    }));

export async function expectOpensWhole(service) {
  expect(differences(await answersOf(service, paths), answers, 0)).toEqual([]);
  expect(
    firing
      .filter(isLimitAlert)
      .map(({ asset }) => asset)
      .sort(),
  ).toEqual(["LIVE", "book"]);
  expect(differences(await firingAlerts(service), firing, 0)).toEqual([]);
}

export async function expectGoesOn(service) {
  const later = await goOn(service, published);

  // Seq continues, the split is no crash, and each fit in flight takes effect at the bar where the release's did.
  for (const path of paths) {
    expect(differences(stepsOf(later[path]), stepsOf(expected[path]), ROUNDING, path)).toEqual([]);
  }
  const versionsOf = (path) => [answers[path], stepsOf(later[path]).at(-1)].map((each) => each.paramsVersion);
  expect(versionsOf("/v1/assets/REFITTING")).toEqual([1, 2]);
  expect(versionsOf("/v1/assets/FITTING")).toEqual([0, 1]);
  expect(versionsOf("/v1/portfolios/young")).toEqual([0, 1]);
  expect(Math.min(...stepsOf(later["/v1/assets/LIVE"]).map(({ gain }) => gain))).toBeGreaterThan(-0.05);

  // The release had no outlook. It starts from the stored window, so it is there from the first new bar.
  const first = later["/v1/assets/LIVE"].find(({ type }) => type === "forecast");
  expect(first).toMatchObject({
    status: "live",
    outlook: ["close", "1d", "10d"].map((horizon) => ({ horizon })),
  });

  // A new fit may improve on the release's, so only forecasts under the stored parameters must be the same.
  for (const path of paths.filter((each) => answers[each].status === "live")) {
    const isUnderStored = ({ paramsVersion }) => paramsVersion === answers[path].paramsVersion;
    const [ours, theirs] = [later, expected].map((events) => events[path].filter(isUnderStored));
    expect(theirs.length).toBeGreaterThan(5);
    expect(differences(ours, theirs, ROUNDING, path)).toEqual([]);
  }

  // The stored window is whole: the fit on it is the one that this build makes from the ticks themselves.
  const isLive = ({ type, status }) => type === "forecast" && status === "live";
  const afresh = (await replayTicks(published.fittingTicks, published.config)).find(isLive);
  expect(differences(later["/v1/assets/FITTING"].find(isLive).risk, afresh.risk, 1e-4)).toEqual([]);

  // The stored alerts do not fire a second time, and resolve where the release's did.
  for (const path of ["/v1/assets/LIVE", "/v1/portfolios/book"]) {
    const [ours, theirs] = [later, expected].map((events) => events[path].filter(isLimitAlert));
    expect(ours[0].state).toBe("resolved");
    expect(differences(ours, theirs, ROUNDING, path)).toEqual([]);
  }

  // No input from before the stop was read again.
  expect((await service.get("/v1/rejected")).body).toMatchObject([{ message: "{broken" }]);
}
