import { parse } from "csv-parse/sync";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { scratchFolder } from "../support/cli.js";
import { MINUTE, START, walk } from "../support/engine.js";
import { startReceiver } from "../support/receivers.js";
import { openStream, startServe } from "../support/service.js";
import { expectSurvivesKill } from "./durability.js";

const at = (minute) => new Date(START + minute * MINUTE).toISOString();

it("alerts for a receiver that is down, silences and the record outlast kill -9", async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  await expectSurvivesKill(async (config) => {
    const service = await startServe({ config, dataDir: folder.path });
    onTestFinished(service.kill);
    return service;
  });
});

it("loading old prices pages nobody", async () => {
  const receiver = await startReceiver();
  const alerts = [{ rule: "var-limit", above: 1e-9 }];
  const service = await startServe({ config: { alerts, receivers: [{ kind: "slack", url: receiver.url }] } });
  await service.post("/v1/ticks", walk("A", 60));
  expect(await service.metric('tailwatch_receiver_alerts_total{receiver="slack-1",outcome="old"}')).toBe(2);
  expect(
    await service.metric(
      'tailwatch_alert_firing{asset="A",rule="var-limit",name="var-limit",side="left",severity="critical"}',
    ),
  ).toBe(1);
  expect(await service.stop()).toBe(0);
  expect(receiver.requests).toEqual([]);
});

describe("the record's routes", () => {
  const name = '=HYPERLINK("x"),1';
  const path = `/v1/assets/${encodeURIComponent(name)}/history`;
  let service;
  let said;

  beforeAll(async () => {
    const config = {
      model: "beta-t-egarch",
      closeQuietBars: false,
      refit: { wait: true },
      alerts: [{ rule: "breach" }],
    };
    service = await startServe({ config: { ...config, server: { history: { events: 5 } } } });
    const stream = await openStream(service.url);
    await stream.subscribe({ channels: ["forecast", "alert", "parameters"] });
    const ticks = walk(name, 2300).filter((_, index) => index < 500 || index > 560);
    for (let from = 0; from < ticks.length; from += 200)
      await service.post("/v1/ticks", ticks.slice(from, from + 200));
    await stream.settle();
    said = stream.messages.filter(({ asset }) => asset === name);
  });
  afterAll(() => service.kill());
  const ofType = (type) => said.filter((event) => event.type === type);

  it("includes both ends, and reads a bare date as the whole day", async () => {
    const times = async (query) => (await service.get(`${path}?${query}`)).body.map(({ asOf }) => asOf);
    expect(await times(`from=${at(100)}&to=${at(102)}`)).toEqual([at(100), at(101), at(102)]);
    expect(await times(`from=${START + 100 * MINUTE}&to=2024-01-01T02:40:00%2B01:00`)).toEqual([at(100)]);
    expect((await times("from=2024-01-01&to=2024-01-01")).at(-1)).toBe(at(1439));
  });

  it("pages by its Link header through every event, in the order of the stream", async () => {
    const pages = [];
    for (let next = `${path}?from=0&limit=333&include=alert,parameters,gap,status`; next; ) {
      const { body, headers } = await service.get(next);
      pages.push(body);
      next = /^<(.+)>; rel="next"$/.exec(headers.get("link"))?.[1];
    }
    expect(pages[0]).toHaveLength(333);
    const outline = (events) => events.map(({ asOf, type }) => `${asOf} ${type}`);
    expect(outline(pages.flat())).toEqual(outline(said));
  });

  it("gives a whole span as CSV, with exact figures and names that are no formula", async () => {
    const { body, headers } = await service.get(`${path}?format=csv`);
    const rows = parse(body, { columns: true });
    expect(headers.get("content-type")).toContain("text/csv");
    expect(rows.map((row) => [row.asOf, row.asset, Number(row["risk.0.99.long.var"])])).toEqual(
      ofType("forecast").map(({ asOf, risk }) => [asOf, `'${name}`, risk[2].long.var]),
    );
    const alerts = parse((await service.get("/v1/alerts?format=csv")).body, { columns: true });
    expect(alerts).toHaveLength(ofType("alert").length);
    expect(alerts.filter(({ summary }) => /^[=+\-@]/.test(summary))).toEqual([]);
  });

  it.each([
    [`${path}?from=yesterday`, 400, /expected a time/],
    [`${path}?from=${at(2)}&to=${at(1)}`, 400, /later than to/],
    ["/v1/alerts?firing=true&from=0", 400, /takes no from/],
    ["/v1/assets/nobody/history?from=0", 404, /no asset named/],
    [`${path.replace("history", "parameters")}?version=99`, 404, /no version 99/],
  ])("refuses %s", async (url, status, error) => {
    expect(await service.get(url)).toMatchObject({ status, body: { error: expect.stringMatching(error) } });
  });

  it.each([[at(0)], ["soon"], ["0s"]])("refuses a silence until %s", async (until) => {
    expect((await service.post("/v1/silences", { until })).status).toBe(400);
  });
});
