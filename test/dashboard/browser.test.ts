import { readFileSync } from "node:fs";
import { afterAll, afterEach, beforeAll, expect, it, onTestFinished } from "vitest";
import { BAR_FEED_CONFIG, barFeed, FAST_CLOCK_ENV } from "../support/bar-feed.js";
import { describeWithBrowser, launchBrowser, openPage } from "../support/browser.js";
import { scratchFolder } from "../support/cli.js";
import { eventually, startServe } from "../support/service.js";

const MARKUP = "<img src=x onerror=alert(1)>";
const TOKEN = "a-token-for-the-dashboard";
const PHONE = { viewport: { width: 375, height: 740 }, hasTouch: true };

const percent = (loss) => `${(loss * 100).toFixed(3)}%`;
const rowOf = (page, asset) =>
  page.getByRole("row").filter({ has: page.getByRole("link", { name: asset, exact: true }) });
const shownNames = (page) => page.locator("table.assets tbody a").allTextContents();
const figureOf = (page, label) => page.locator(".figure", { hasText: label }).locator(".value");
const legendOf = (page, panel) => page.getByRole("region", { name: panel, exact: true }).locator(".legend");
const showing = (locator, text) => locator.filter({ hasText: text }).first().waitFor();

describeWithBrowser("the dashboard in Chromium", () => {
  const folder = scratchFolder();
  const next = barFeed(["CALM", "CRASH", MARKUP], 400);
  const config = {
    ...BAR_FEED_CONFIG,
    refit: { first: 300, wait: true },
    portfolios: {
      pair: {
        weights: { CALM: 0.6, [MARKUP]: 0.4 },
        market: "CRASH",
        limits: [{ name: "desk", horizon: "1d", threshold: 0.9 }],
      },
    },
  };
  let browser;
  let service;
  let problems;

  const open = async (url, options = {}) => {
    const opened = await openPage(browser, url, options);
    problems = opened.problems;
    onTestFinished(() => opened.page.close());
    return opened.page;
  };
  const latest = async (asset) => (await service.get(`/v1/assets/${encodeURIComponent(asset)}`)).body;
  /** Chromium itself logs each request that fails, and a page cannot stop it. */
  const forgive = (pattern) =>
    problems.splice(0, Infinity, ...problems.filter((text) => !pattern.test(text)));

  beforeAll(async () => {
    [browser, service] = await Promise.all([
      launchBrowser(),
      startServe({ config, dataDir: folder.path, env: FAST_CLOCK_ENV }),
    ]);
    await service.post("/v1/ticks", next(400));
  });
  afterEach(() => expect(problems).toEqual([]));
  afterAll(async () => {
    await browser?.close();
    await service?.stop();
    folder.remove();
  });

  it("lists the heaviest tails first, and follows each new bar", async () => {
    const page = await open(service.url);
    await showing(rowOf(page, "CALM"), percent((await latest("CALM")).risk[2].long.var));
    const heaviest = ({ tailIndex }) => Math.min(tailIndex.left ?? Infinity, tailIndex.right ?? Infinity);
    const assets = (await service.get("/v1/assets")).body.sort(
      (one, other) => heaviest(one) - heaviest(other),
    );
    await eventually(async () => (await shownNames(page)).join() === assets.map(({ asset }) => asset).join());

    await service.post("/v1/ticks", next(2, new Map([["CALM", 0.002]])));
    const { price, risk } = await latest("CALM");
    await showing(rowOf(page, "CALM"), "+0.200%");
    const cells = await rowOf(page, "CALM").locator("td").allTextContents();
    expect(Number(cells[1])).toBeCloseTo(price, 1);
    expect(cells.slice(3, 7)).toEqual(
      [risk[2].long.var, risk[2].long.es, risk[2].short.var, risk[2].short.es].map(percent),
    );
    await page.getByRole("button", { name: "95%" }).click();
    await showing(rowOf(page, "CALM"), percent(risk[0].long.var));
  });

  it("opens an asset by keyboard, at a URL of its own that loads its history", async () => {
    const page = await open(service.url);
    await rowOf(page, "CALM").waitFor();
    await page.keyboard.type("/calm");
    await page.keyboard.press("ArrowDown");
    await page.keyboard.press("Enter");
    await page.getByRole("heading", { name: "CALM" }).waitFor();
    await page.reload();
    await showing(legendOf(page, "Returns"), "Return");

    const [before, last] = (await service.get("/v1/assets/CALM/history?limit=4")).body;
    await page.getByRole("application", { name: /^Returns/ }).focus();
    for (const _ of [1, 2]) await page.keyboard.press("ArrowLeft");
    await showing(
      legendOf(page, "Returns"),
      last.asOf.slice(11, 16).replace("00:00", last.asOf.slice(0, 10)),
    );
    const readout = await legendOf(page, "Returns").textContent();
    expect(readout).toContain(
      `VaR−${percent(before.risk[2].long.var)} to +${percent(before.risk[2].short.var)}`,
    );
    expect(readout).toContain(percent(Math.abs(last.return)));
    expect(page.url()).toBe(`${service.url}/#/assets/CALM`);

    const { parameters } = (await service.get("/v1/assets/CALM/parameters")).body;
    await showing(legendOf(page, "Forecast density"), "Normal");
    await showing(page.getByRole("table", { name: "Risk by horizon" }), /30 bars\d/);
    await showing(page.getByRole("table", { name: "Parameters" }), Object.keys(parameters).at(-1));
  });

  it("shows a tail alert as it fires", async () => {
    const page = await open(`${service.url}/#/alerts`);
    const firing = page
      .getByRole("table", { name: "Firing alerts" })
      .getByRole("row", { name: /CRASH Tail spike, left/ });
    await page.getByText("Loading…").first().waitFor({ state: "detached" });
    expect(await firing.count()).toBe(0);

    await service.post("/v1/ticks", [...next(1, new Map([["CRASH", -0.05]])), ...next(1)]);
    await firing.waitFor();
    expect(await page.title()).toMatch(/^\(\d+\) Alerts/);
    await firing.getByRole("link").click();
    await showing(page.locator(".facts"), "Tail spike, left");
  });

  it("shows a name that looks like markup as text on every page", async () => {
    const page = await open(service.url);
    await rowOf(page, MARKUP).click();
    await page.getByRole("heading", { name: MARKUP }).waitFor();
    await showing(legendOf(page, "Returns"), "Return");
    expect(await page.locator("main img").count()).toBe(0);
    await page.getByRole("link", { name: "Portfolios" }).click();
    await rowOf(page, MARKUP).waitFor();
    expect(await page.locator("main img").count()).toBe(0);
  });

  it("shows a portfolio's VaR, ES and CoVaR", async () => {
    const page = await open(`${service.url}/#/portfolios/pair`);
    const risk = (await service.get("/v1/portfolios/pair")).body.risk.at(-1);
    await showing(legendOf(page, "Risk"), "CoVaR");

    const shown = ["99% VaR, next bar", "99% ES, next bar", "99% CoVaR"].map((label) =>
      figureOf(page, label).textContent(),
    );
    expect(await Promise.all(shown)).toEqual([risk.var, risk.es, risk.covar].map(percent));
  });

  it("leads with a book's one-day VaR against its limit, on the overview and on its page", async () => {
    const { outlook, limits } = (await service.get("/v1/portfolios/pair")).body;
    const day = percent(outlook.find(({ horizon }) => horizon === "1d").risk.at(-1).var);
    const used = `${Math.floor(100 * limits[0].used)}%`;
    const page = await open(service.url);
    await showing(rowOf(page, "pair"), day);
    expect(await rowOf(page, "pair").locator(".limit-use").textContent()).toBe(used);

    await rowOf(page, "pair").getByRole("link").click();
    await page.locator(".lead .value").first().waitFor();
    expect((await page.locator(".lead .value").allTextContents()).slice(0, 2)).toEqual([day, used]);
  });

  it("answers a what-if with the service's figures, and trades nothing", async () => {
    const page = await open(`${service.url}/#/portfolios/pair`);
    await page.getByLabel("Asset", { exact: true }).fill("CALM");
    await page.getByLabel("Buy, % of capital").fill("40");
    await page.getByLabel("Price moves, %").fill("-10");
    await page.getByRole("button", { name: "Try" }).click();

    const question = { weights: { CALM: 1 }, shocks: { CALM: -0.1 } };
    const { before, after, gain } = (await service.post("/v1/portfolios/pair/what-if", question)).body;
    const table = page.getByRole("table", { name: "What if" });
    await showing(table, `next bar${percent(before.risk.at(-1).var)}${percent(after.risk.at(-1).var)}`);
    await showing(table, `−${percent(-gain)}`);
    expect((await service.get("/v1/portfolios/pair/definition")).body.weights.CALM).toBe(0.6);
  });

  it("silences an alert from its row, and ends the silence", async () => {
    const page = await open(`${service.url}/#/alerts`);
    const row = page
      .getByRole("table", { name: "Firing alerts" })
      .getByRole("row", { name: /CRASH Tail spike, left/ });
    await row.getByRole("button", { name: "Silence 1h" }).click();
    await showing(row, "Silenced");
    expect((await service.get("/v1/silences")).body).toMatchObject([
      { assets: ["CRASH"], rules: ["tail-spike"] },
    ]);

    await page.getByRole("button", { name: "End", exact: true }).click();
    await row.getByRole("button", { name: "Silence 1h" }).waitFor();
    expect((await service.get("/v1/silences")).body).toEqual([]);
  });

  it("shows an asset's outlook, zooms, reads a range of the record in local time, and exports it", async () => {
    const page = await open(`${service.url}/#/assets/CALM`, { timezoneId: "Asia/Tokyo" });
    const history = (await service.get("/v1/assets/CALM/history?limit=200")).body;
    const day = history.at(-1).outlook.find(({ horizon }) => horizon === "1d");
    await showing(page.getByRole("table", { name: "Outlook" }), percent(day.risk.at(-1).long.var));

    const inTokyo = ({ asOf }) => new Date(Date.parse(asOf) + 9 * 3_600_000).toISOString().slice(0, 16);
    const [first, last] = [history[20], history[59]];
    await page.getByRole("button", { name: /UTC$/ }).click();
    await page.getByLabel("From", { exact: true }).fill(inTokyo(first));
    await page.getByLabel("To", { exact: true }).fill(inTokyo(last));
    await page.getByRole("button", { name: "Show", exact: true }).click();
    await page.getByText("40 bars from the record.").waitFor();
    const lastClose = inTokyo(last).slice(11).replace("00:00", inTokyo(last).slice(0, 10));
    await showing(legendOf(page, "Price"), lastClose);

    const [file] = await Promise.all([
      page.waitForEvent("download"),
      page.getByRole("button", { name: "Export CSV" }).click(),
    ]);
    const lines = readFileSync(await file.path(), "utf8")
      .trim()
      .split("\n");
    expect([lines.length, lines[1].slice(0, 24), lines.at(-1).slice(0, 24)]).toEqual([
      41,
      first.asOf,
      last.asOf,
    ]);

    const plot = page.getByRole("application", { name: /^Price/ });
    await plot.scrollIntoViewIfNeeded();
    const { x, y, width } = await plot.boundingBox();
    await page.mouse.move(x + 0.3 * width, y + 50);
    await page.mouse.down();
    await page.mouse.move(x + 0.6 * width, y + 50, { steps: 4 });
    await page.mouse.up();
    await page.mouse.move(0, 0);
    await page.getByRole("button", { name: "Zoom out" }).waitFor();
    await eventually(async () => !(await legendOf(page, "Price").textContent()).includes(lastClose));
    await page.getByRole("button", { name: "Zoom out" }).click();
    await showing(legendOf(page, "Price"), lastClose);
  });

  it("fits every page into a phone's width, and follows the system's theme until switched", async () => {
    const page = await open(service.url, { ...PHONE, colorScheme: "dark" });
    for (const [route, ready] of [
      ["#/", "table.assets a"],
      ["#/assets/CRASH", "main:has(.uplot) .footnote:has-text('Beyond one bar')"],
      ["#/alerts", "td a"],
      ["#/portfolios", ".uplot"],
    ]) {
      await page.goto(`${service.url}/${route}`);
      await page.locator(ready).first().waitFor();
      const tooWide = await page.$$eval(
        "body, main, .scroller, .table-box, td.number, .figure > *",
        (boxes) =>
          boxes.filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.outerHTML.slice(0, 80)),
      );
      expect(tooWide, route).toEqual([]);
    }
    expect(await page.getAttribute("html", "data-theme")).toBe("dark");
    await page.getByRole("button", { name: "Switch to the light theme" }).click();
    await page.reload();
    expect(await page.getAttribute("html", "data-theme")).toBe("light");
  });

  it("says that the connection is lost, and carries on by itself after a restart", async () => {
    const page = await open(`${service.url}/#/assets/CALM`);
    await showing(legendOf(page, "Returns"), "Return");
    await service.kill();
    await showing(page.getByRole("alert"), "Connection lost");

    service = await startServe({ config, dataDir: folder.path, port: service.port, env: FAST_CLOCK_ENV });
    await service.post("/v1/ticks", next(3, new Map([["CALM", -0.00123]])));
    await showing(legendOf(page, "Returns"), "Return−0.123%");
    await showing(page.getByRole("status"), /^Connected$/);
    expect(await page.getByRole("alert").textContent()).toBe("");
    await showing(figureOf(page, "99% VaR, long"), percent((await latest("CALM")).risk[2].long.var));
    forgive(/net::ERR_|Connection closed before receiving a handshake/);
  });

  it("asks for a token, explains an empty service, and marks a stale feed", async () => {
    const guarded = await startServe({
      token: TOKEN,
      config: { ...BAR_FEED_CONFIG, server: { tokens: { write: [TOKEN] } } },
    });
    onTestFinished(() => guarded.stop());
    const page = await open(guarded.url);
    const signIn = async (token) => {
      await page.getByLabel("Token").fill(token);
      await page.keyboard.press("Enter");
    };
    await signIn("not-the-right-token");
    await page.getByText("That token was not accepted.").waitFor();
    await signIn(TOKEN);
    await page.getByText("No assets yet").waitFor();
    forgive(/401|HTTP Authentication failed/);

    await guarded.post("/v1/ticks", barFeed(["OLD"], 100)(40));
    await showing(rowOf(page, "OLD"), "Warming");
    await page.reload();
    await showing(rowOf(page, "OLD"), "Stale");
    await showing(page.getByRole("alert"), "The feed is stale");
    await showing(page.getByRole("region", { name: "Stale or suspect" }), /OLDStaleNo bar since/);
  });

  it("keeps only the rows in sight of 5,000 assets, and sorts, scrolls and searches all of them", async () => {
    const crowded = await startServe({ config: BAR_FEED_CONFIG });
    onTestFinished(() => crowded.stop());
    await crowded.post(
      "/v1/ticks",
      barFeed(
        Array.from({ length: 5000 }, (_, index) => `A${index + 1}`),
        2,
      )(2),
    );
    const page = await open(crowded.url);
    await page.getByText("5,000 assets").waitFor();

    await page.getByRole("button", { name: "Asset", exact: true }).click();
    await rowOf(page, "A2").getByRole("link").focus();
    await page.keyboard.press("End");
    expect(await page.locator(":focus").textContent()).toBe("A5000");
    expect((await shownNames(page)).length).toBeLessThan(40);
    await page.getByRole("searchbox").fill("a432");
    expect(await shownNames(page)).toEqual([
      "A432",
      ...Array.from({ length: 10 }, (_, digit) => `A432${digit}`),
    ]);
  });
});
