import { describe, expect, it, onTestFinished, vi } from "vitest";
import { settingsLookup } from "../../src/engine/settings/asset-settings.js";
import { Metrics } from "../../src/server/metrics/metrics.js";
import { addRiskGauges } from "../../src/server/metrics/risk-gauges.js";
import { serverSettingsSchema } from "../../src/server/settings.js";
import { Staleness } from "../../src/server/view/staleness.js";
import { View } from "../../src/server/view/view.js";
import { START, settingsOf } from "../support/engine.js";
import { alert, deliveryOf, forecast } from "./events.js";

function setUp(gauges = {}, health = { ready: true, lag: new Map() }) {
  const settings = serverSettingsSchema.parse({ gauges });
  const view = new View(settings.history);
  const staleness = () => new Staleness(view, settingsLookup(settingsOf()), START);
  const metrics = new Metrics(() => health, view, staleness);
  addRiskGauges(metrics, view, settings.gauges, staleness);
  /** Each series' value, by its name and labels without prefix or quotes. */
  const scrape = async () => {
    const lines = (await metrics.registry.metrics())
      .replaceAll('"', "")
      .matchAll(/^tailwatch_(\S+) (\S+)$/gm);
    return Object.fromEntries([...lines].map(([, series, value]) => [series, Number(value)]));
  };
  return { view, metrics, scrape };
}

const figures = {
  asOf: "2024-01-01T00:00:00.000Z",
  risk: [{ level: 0.99, long: { var: 0.02, es: 0.03 }, short: { var: 0.01, es: null } }],
  tailIndex: { left: 3, right: null },
  breaches: { bars: 200, long: 6, short: 1, light: "amber" },
};
const book = (portfolio, status) => ({
  type: "portfolio",
  portfolio,
  seq: 1,
  status,
  missing: ["B"],
  contributions: [],
  risk: [{ level: 0.99, var: 4, es: 5, covar: 6 }],
});
const seriesOf = (values, text) =>
  Object.fromEntries(Object.entries(values).filter(([series]) => series.includes(text)));

describe("the metrics", () => {
  it("start each failure's counter at zero, so that the first is an increase", async () => {
    const values = await setUp().scrape();
    expect(values).toMatchObject({
      "rejected_total{reason=late}": 0,
      "refits_total{outcome=failed}": 0,
      "webhook_deliveries_total{outcome=dropped}": 0,
      "alerts_total{rule=breach,state=firing}": 0,
    });
    expect(values).not.toHaveProperty(["rejected_total{reason=duplicate}"]);
    expect(seriesOf(values, "websocket_disconnects_total")).not.toEqual({});
    expect(Object.entries(values).filter(([, value]) => value !== 0)).toEqual([["ready", 1]]);
  });

  it("count what a commit holds", async () => {
    const { metrics, scrape } = setUp();
    metrics.countCommit({
      ticks: 7,
      rejections: [{ reason: "late" }, { reason: "late" }, { reason: "malformed" }],
      publications: deliveryOf([forecast("A", 1), forecast("A", 2), alert("A", 2)]).published,
      refits: [
        { outcome: "accepted", delayBars: 3 },
        { outcome: "rejected", delayBars: 2 },
      ],
    });
    expect(Object.fromEntries(Object.entries(await scrape()).filter(([, value]) => value !== 0))).toEqual({
      ready: 1,
      ticks_total: 7,
      "rejected_total{reason=late}": 2,
      "rejected_total{reason=malformed}": 1,
      "events_total{type=forecast}": 2,
      "events_total{type=alert}": 1,
      "alerts_total{rule=breach,state=firing}": 1,
      "refits_total{outcome=accepted}": 1,
      "refits_total{outcome=rejected}": 1,
      refit_delay_bars_total: 5,
    });
  });

  it("give the log's health as it is at each scrape", async () => {
    const health = { ready: false, lag: new Map([[3, 40]]), lostRecords: 9, splitAssets: 2 };
    const { scrape } = setUp({}, health);
    const expected = { ready: 0, lost_records_total: 9, split_assets: 2 };
    expect(await scrape()).toMatchObject({ ...expected, "lag{partition=3}": 40 });
    health.lag.clear();
    const later = await scrape();
    expect(later).toMatchObject(expected);
    expect(seriesOf(later, "lag{")).toEqual({});
  });

  it("time live deliveries in seconds, and no others", async () => {
    const { metrics, scrape } = setUp();
    const clock = vi.spyOn(Date, "now").mockReturnValue(5000);
    onTestFinished(() => clock.mockRestore());
    metrics.timeDelivery({ retained: false, receivedAt: 4750 });
    metrics.timeDelivery({ retained: false, receivedAt: 6000 });
    metrics.timeDelivery({ retained: true, receivedAt: 0 });
    metrics.timeDelivery({ retained: false });
    metrics.refitSeconds.observe(0.004);
    const values = await scrape();
    expect(values).toMatchObject({
      publish_latency_seconds_count: 2,
      publish_latency_seconds_sum: 0.25,
      "publish_latency_seconds_bucket{le=0.001}": 1,
      "publish_latency_seconds_bucket{le=0.128}": 1,
      "publish_latency_seconds_bucket{le=0.256}": 2,
      "refit_duration_seconds_bucket{le=0.005}": 1,
    });
  });

  it("give an asset's latest figures, each on its own side, and none that is missing", async () => {
    const { view, scrape } = setUp();
    const flat = { type: "status", asset: "F", status: "flat" };
    view.apply(deliveryOf([forecast("A", 1), forecast("A", 2, figures), alert("A", 2), flat]));
    const values = await scrape();
    expect(seriesOf(values, "asset=")).toEqual({
      "var{asset=A,side=long,level=0.99}": 0.02,
      "var{asset=A,side=short,level=0.99}": 0.01,
      "es{asset=A,side=long,level=0.99}": 0.03,
      "tail_index{asset=A,side=left}": 3,
      "breaches{asset=A,side=long}": 6,
      "breaches{asset=A,side=short}": 1,
      "breach_bars{asset=A}": 200,
      "breach_light{asset=A}": 1,
      "suspect{asset=A}": 0,
      "stale{asset=A}": 0,
      "stale{asset=F}": 0,
      "alert_firing{asset=A,rule=breach,name=breach,side=left,severity=critical}": 1,
      "forecast_timestamp_seconds{asset=A}": 1704067200,
    });
    expect(values).toMatchObject({
      "alerts_firing{rule=breach}": 1,
      "assets{status=live}": 1,
      "assets{status=flat}": 1,
    });
  });

  it("give no risk for a portfolio with positions left out", async () => {
    const { view, scrape } = setUp();
    view.apply(deliveryOf([book("whole", "live"), book("part", "partial")]));
    expect(seriesOf(await scrape(), "portfolio=")).toEqual({
      "portfolio_var{portfolio=whole,level=0.99}": 4,
      "portfolio_es{portfolio=whole,level=0.99}": 5,
      "portfolio_covar{portfolio=whole,level=0.99}": 6,
      "portfolio_missing_members{portfolio=whole}": 1,
      "portfolio_missing_members{portfolio=part}": 1,
      "portfolio_stale{portfolio=whole}": 0,
      "portfolio_stale{portfolio=part}": 0,
      "portfolio_suspect{portfolio=whole}": 0,
      "portfolio_suspect{portfolio=part}": 0,
    });
  });

  it("have gauges for the first assets that match, and count the rest", async () => {
    const { view, scrape } = setUp({ assets: ["X*"], limit: 2 });
    view.apply(deliveryOf(["A", "X1", "X2", "X3", "X4"].map((name) => forecast(name, 1, figures))));
    const values = await scrape();
    expect(Object.keys(seriesOf(values, "breach_bars"))).toEqual([
      "breach_bars{asset=X1}",
      "breach_bars{asset=X2}",
    ]);
    expect(values.assets_without_gauges).toBe(3);
  });
});
