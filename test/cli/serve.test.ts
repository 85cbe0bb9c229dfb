import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { runCli, scratchFolder } from "../support/cli.js";
import { walk } from "../support/engine.js";
import { eventually, openStream, startServe } from "../support/service.js";

const TOKEN = "write-token-0123456789";
const csvOf = (ticks) =>
  `time,symbol,price\n${ticks.map(({ asset, time, price }) => `${time},${asset},${price}\n`).join("")}`;
const failure = (message) => ({ code: 1, stdout: "", stderr: expect.stringMatching(message) });

describe("serve and publish", () => {
  const folder = scratchFolder();
  const inFolder = (name) => join(folder.path, name);
  const ticks = walk("IBM", 420);
  let service: Awaited<ReturnType<typeof startServe>>;

  beforeAll(async () => {
    writeFileSync(inFolder("history.csv"), csvOf([...ticks.slice(0, 400), ...walk("SPY", 400)]));
    writeFileSync(inFolder("today.csv"), csvOf(ticks.slice(398)));
    const config = {
      closeQuietBars: false,
      history: [inFolder("history.csv")],
      portfolios: { book: { weights: { IBM: 0.5, SPY: 0.5 } } },
      server: { tokens: { write: [TOKEN] } },
    };
    service = await startServe({ config, dataDir: inFolder("data"), token: TOKEN });
  });

  afterAll(async () => {
    await service.kill();
    folder.remove();
  });

  it("publish reports rejections, and an asset with a history file is live from its first forecast", async () => {
    const result = await runCli(["publish", inFolder("today.csv"), "--url", `${service.url}/`], {
      TAILWATCH_TOKEN: TOKEN,
    });
    expect(result).toMatchObject({
      code: 0,
      stdout: `Published 20 ticks to ${service.url}; 2 were rejected\n`,
    });
    expect(result.stderr).toMatch(/Rejected as late: 2\. The first was IBM at 2024-01-01T06:39/);
    expect(result.stderr).not.toMatch(/Not live/);
    expect((await service.get("/v1/assets/IBM/history")).body[0]).toMatchObject({ seq: 1, status: "live" });
  });

  it("publish says why an asset is not live, and when the service's bars are too short for the file", async () => {
    const publish = async (name, rows) => {
      writeFileSync(inFolder(name), csvOf(rows));
      return (await runCli(["publish", inFolder(name), "--url", service.url, "--token", TOKEN])).stderr;
    };
    const daily = await publish("daily.csv", walk("DAILY", 50, { step: 86_400_000 }));
    expect(daily).toMatch(/Not live but collecting: "DAILY"\./);
    expect(daily).toMatch(/bars of 1m for "DAILY", but the file suits 1d.*--bar 1d/);
    const short = await publish("short.csv", walk("SHORT", 100));
    expect(short).toMatch(/Not live but warming: "SHORT"\..*needs 250 bars/);
    expect(short).not.toMatch(/DAILY|--bar/);
  });

  it("a portfolio of the config has its risk from the history file", async () => {
    expect((await service.get("/v1/portfolios/book")).body.risk.at(-1).var).toBeGreaterThan(0);
  });

  it("publish says how to give a missing token", async () => {
    expect(await runCli(["publish", inFolder("today.csv"), "--url", service.url])).toEqual(
      failure(/HTTP 401.*TAILWATCH_TOKEN/),
    );
  });

  it("a second process on the folder is refused", async () => {
    const second = await runCli(["serve", "--port", "0", "--data-dir", inFolder("data")]);
    expect(second).toEqual(
      failure(
        `^error: the data folder .* is in use by another tailwatch \\(pid ${service.child.pid}\\).*\n$`,
      ),
    );
  });

  it("a port in use is refused before any folder is made", async () => {
    const second = await runCli(["serve", "--port", String(service.port), "--data-dir", inFolder("other")]);
    expect(second).toEqual(failure(/^error: cannot listen on .*the port is in use.*\n$/));
    expect(existsSync(inFolder("other"))).toBe(false);
  });

  it("SIGTERM lets a request in progress commit, sends its events, and closes with 1001", async () => {
    const stream = await openStream(service.url, { headers: { authorization: `Bearer ${TOKEN}` } });
    await stream.subscribe({ assets: ["LONG"] });
    const answer = service.post("/v1/ticks", walk("LONG", 60_000, { step: 200 }));
    await eventually(() => stream.messages.length > 1);
    expect(await service.stop()).toBe(0);
    const { status, body } = await answer;
    expect([status, body.accepted + body.rejected.length]).toEqual([200, 60_000]);
    expect(await stream.closed).toBe(1001);
    expect(stream.ofType("forecast").at(-1).asOf).toBe("2024-01-01T03:19:00.000Z");
  });

  it("publish names a service that is not there", async () => {
    expect(await runCli(["publish", inFolder("today.csv"), "--url", service.url])).toEqual(
      failure(/cannot publish to .*ECONNREFUSED/),
    );
  });
});
