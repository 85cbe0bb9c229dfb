import { chromium } from "playwright-core";
import { findProgram } from "./programs.js";
import { describeNeeding } from "./shared-data.js";

const executablePath =
  process.env.CHROMIUM_PATH || findProgram("chromium", "chromium-browser", "google-chrome");

export const describeWithBrowser = (title, body) =>
  describeNeeding(Boolean(executablePath), "Chromium, on PATH or in CHROMIUM_PATH", title, body);

export const launchBrowser = () =>
  chromium.launch({
    executablePath,
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--no-first-run",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
    ],
  });

/** A page with `problems`: its console errors and warnings, uncaught exceptions and dialogs. */
export async function openPage(browser, url, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 }, ...options });
  const problems = [];
  page.setDefaultTimeout(90_000);
  page.on(
    "console",
    (message) => ["error", "warning"].includes(message.type()) && problems.push(message.text()),
  );
  page.on("pageerror", (error) => problems.push(`uncaught: ${error.stack}`));
  page.on("dialog", (dialog) => {
    problems.push(`dialog: ${dialog.message()}`);
    void dialog.dismiss();
  });
  await page.goto(url);
  return { page, problems };
}
