import { expect, it } from "vitest";
import { portfolioDefinitionSchema } from "../../../src/engine/portfolio/definition.js";
import { misfitOf } from "../../../src/engine/portfolio/report.js";
import { BOOK, barsOf, put, QUICK_FITS, StoredStage } from "./support.js";

const SETTINGS = { refit: { ...QUICK_FITS.refit, first: 200 } };
const LATENT = { weights: { A: 0.5, B: 0.3, C: -0.2 }, covariance: "latent-factor" };

it.each([
  LATENT,
  { ...LATENT, innovations: "gh", estimator: "joint-ml" },
  { ...BOOK, weights: LATENT.weights, marketLevel: 0.6, estimator: "gmm" },
])("runs live, with a silent spell, and gives the same events through restarts: %j", async (book) => {
  const names = book.market ? "ABCM" : "ABC";
  const spells = [barsOf(names, 0, 215), barsOf(names.replace("B", ""), 215, 235), barsOf(names, 235, 290)];
  const [straight, restarted] = [new StoredStage(book, SETTINGS), new StoredStage(book, SETTINGS)];
  await straight.send(spells.flat(), { last: true });
  for (const bars of spells) {
    await restarted.send(bars);
    restarted.restart();
  }
  for (const stage of [straight, restarted]) await stage.send(barsOf(names, 290, 300), { last: true });
  expect(restarted.events()).toEqual(straight.events());
  expect(straight.latest).toMatchObject({ status: "live", paramsVersion: 1, note: null });
  const [risk] = straight.latest.risk;
  expect(risk.varBand.lower).toBeLessThan(risk.var);
  for (const check of [risk.historicalVar, risk.symmetricVar])
    expect(Math.abs(Math.log(check / risk.var))).toBeLessThan(0.3);
  if (book.market) expect(Math.abs(Math.log(risk.historicalCovar / risk.covar))).toBeLessThan(0.4);
  else expect(risk.historicalCovar).toBeNull();
});

it("takes a new level of the market's distress at once, and leaves the VaR alone", async () => {
  const stage = new StoredStage(BOOK);
  await stage.send(barsOf("ABM", 0, 130));
  const before = stage.latest.risk;
  const [{ risk }] = await stage.send([put({ ...BOOK, marketLevel: 0.975 })]);
  expect(risk.map(({ level }) => level)).toEqual([0.95, 0.975, 0.99]);
  expect(risk[0].covar).toBeGreaterThan(before[0].covar * 1.03);
  expect(risk[1].covar / before[1].covar).toBeCloseTo(1, 2);
  expect(risk[2].covar).toBeLessThan(before[2].covar / 1.03);
  expect(risk[2].var / before[2].var).toBeCloseTo(1, 2);
});

it("refuses a level of distress without a market", () => {
  const { error } = portfolioDefinitionSchema.safeParse({ ...LATENT, marketLevel: 0.9 });
  expect(error.issues).toMatchObject([{ path: ["marketLevel"], message: "it needs a market" }]);
});

it("warns of a VaR far from the historical one, where enough bars lie beyond it", () => {
  const riskOf = (loss) => [
    { level: 0.95, var: 1, historicalVar: 1.1 },
    { level: 0.99, var: loss, historicalVar: 2 },
  ];
  expect(misfitOf(riskOf(2.8), 2000)).toEqual([expect.stringContaining("at 0.99 is 1.40 times")]);
  expect(misfitOf(riskOf(1.4), 2000)).toEqual([expect.stringContaining("0.70 times")]);
  for (const [loss, bars] of [
    [2.4, 2000],
    [2.8, 500],
    [2.8, 100],
  ])
    expect(misfitOf(riskOf(loss), bars)).toEqual([]);
});
