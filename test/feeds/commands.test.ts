import { describe, expect, it, onTestFinished } from "vitest";
import { runCli, startCli } from "../support/cli.js";
import { walk } from "../support/engine.js";
import { eventually, startServe } from "../support/service.js";
import { shifted, spread } from "../support/spread.js";
import { SECRETS, startExchange, VENDORS } from "./exchange.js";
import { ENGINE, expectReplaysForecast, expectRoughDayWeathered, startRoughExchange } from "./rough-day.js";

async function serve(options) {
  const service = await startServe(options);
  onTestFinished(service.kill);
  return service;
}

it.each(Object.entries(VENDORS))(
  "serve takes %s to live forecasts through a refused login, a dropped connection and a repeated snapshot",
  async (format, vendor) => {
    const exchange = await startRoughExchange(vendor);
    const args = [exchange.url, "--feed", format, "--symbols", vendor.symbol];
    const service = await serve({ config: ENGINE, args, env: vendor.env });
    await expectRoughDayWeathered(service, vendor);
    expect(await service.stop()).toBe(0);
  },
);

it("with every default and the wall clock on, a quiet feed's last bar closes by itself", async () => {
  const { url } = await startExchange(VENDORS.kraken, (peer) => {
    // Each tick ends its bar. A silence inside one would be held for two minutes, as a stall.
    const ticks = walk("BTC/USD", 30, { step: 1000, start: Math.floor(Date.now() / 1000 - 30) * 1000 });
    peer.trade(
      ticks.map((tick, id) => ({ ...tick, id })),
      true,
    );
  });
  const service = await serve({ args: [url, "--feed", "kraken", "--symbols", "BTC/USD", "--bar", "1s"] });
  // The first forecast follows the 21st bar, so the tenth follows the last.
  await eventually(async () => (await service.get("/v1/assets/BTC%2FUSD")).body.seq === 10, "the last bar");
});

it("a posted vendor's error is rejected and logged, and what was ignored is counted", async () => {
  const service = await serve({ args: ["--feed", "polygon"] });
  const trades = VENDORS.polygon.trades(walk("BTC-USD", 90))[0];
  const others = [{ ev: "status", status: "auth_failed", message: "authentication failed" }, { ev: "XQ" }];
  expect((await service.post("/v1/ticks", [...trades, ...others])).body).toEqual({
    accepted: 90,
    rejected: [
      { index: 90, reason: "vendor-error", detail: "the vendor says: auth_failed: authentication failed" },
    ],
    ignored: { quotes: 1 },
  });
  expect((await service.post("/v1/ticks", [{ ev: "LULD" }])).body.ignored).toEqual({ other: 1 });
  expect(await service.metric('tailwatch_ignored_total{kind="quotes"}')).toBe(1);
  await eventually(() => /"level":"error".*auth_failed/.test(service.output()));
});

it("serve refuses candles that are longer than its bars", async () => {
  const exchange = await startExchange(VENDORS.kraken, () => undefined);
  const args = [
    "serve",
    exchange.url,
    "--feed",
    "kraken",
    "--symbols",
    "A",
    "--channel",
    "candles",
    "--bar",
    "10s",
  ];
  expect(await runCli(args)).toMatchObject({ code: 1, stderr: expect.stringContaining("candles are of 1m") });
});

describe("publish", () => {
  it("relays a feed through its troubles until it is stopped", async () => {
    const [exchange, service] = [await startRoughExchange(VENDORS.polygon), await serve({ config: ENGINE })];
    const args = ["publish", exchange.url, "--feed", "polygon", "--symbols", "BTC-USD", "--url", service.url];
    const relay = startCli(args, VENDORS.polygon.env);
    await expectReplaysForecast(service, "BTC-USD");
    relay.child.kill("SIGINT");
    const { code, stdout, stderr } = await relay.ended;
    expect([code, stdout]).toEqual([0, expect.stringContaining("Published 560 ticks")]);
    expect(stderr).toMatch(/auth_failed.*Reconnections: 2.*repeat 50/s);
    for (const secret of SECRETS) expect(stderr).not.toContain(secret);
  });

  const ticks = shifted(spread("S", 4), -1);
  it.each([
    ["JSON", ticks.map((tick) => JSON.stringify(tick))],
    [
      "CSV",
      ticks.map(({ time, price }, at) => `${at === 0 ? "symbol,time,price\r\n" : ""}S,${time},${price}\r`),
    ],
  ])("sends lines of %s as they come, levels too", async (_, lines) => {
    const service = await serve({ config: { changes: "absolute", closeQuietBars: false } });
    const pipe = startCli(["publish", "-", "--url", service.url], { TAILWATCH_CHANGES: "absolute" });
    for (const [at, line] of lines.entries()) {
      pipe.child.stdin.write(`${line}\n`);
      await eventually(
        async () => (await service.metric("tailwatch_ticks_total")) === at + 1,
        "the line to be sent",
      );
    }
    pipe.child.stdin.end("cut sh");
    expect(await pipe.ended).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/4 ticks .*; 1 were rejected/),
    });
    expect((await service.get("/v1/assets/S")).body).toMatchObject({ unit: "level", price: ticks[0].price });
  });

  it("reads a pipe whole where its lines do not stand alone", async () => {
    const service = await serve({ args: ["--bar", "1d"] });
    const newestFirst = walk("A", 30, { step: 86_400_000 }).reverse();
    for (const text of [
      newestFirst.map((tick) => JSON.stringify(tick)).join("\n"),
      `Date,Ticker,Close\n${newestFirst.map(({ time, price }) => `${new Date(time).toISOString().slice(0, 10)},B,${price}`).join("\n")}`,
    ]) {
      const pipe = startCli(["publish", "-", "--url", service.url]);
      pipe.child.stdin.end(text);
      expect(await pipe.ended).toMatchObject({ code: 0, stdout: `Published 30 ticks to ${service.url}\n` });
    }
  });
});
