import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { describe, it } from "vitest";

const shared = fileURLToPath(new URL("../../../shared/", import.meta.url));

export const dataFile = (name) => `${shared}data/${name}`;

function skip(what, title) {
  console.warn(`Skipped "${title}": it needs ${what}.`);
  return describe.skip(title, () => it("is skipped"));
}

/** A suite that needs something outside the checkout: skipped with a note without it, failed under CI. */
export function describeNeeding(available, what, title, body) {
  if (available) return describe(title, body);
  if (process.env.CI !== "true") return skip(what, title);
  return it(title, () => {
    throw new Error(`CI needs ${what}`);
  });
}

/** CI can install tools but not the market data, so it insists on the data only where ../shared exists. */
export function describeWithData(title, body) {
  const what = "the market data in ../shared/data";
  return existsSync(shared)
    ? describeNeeding(existsSync(dataFile("")), what, title, body)
    : skip(what, title);
}
