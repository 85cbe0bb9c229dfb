import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { describe, it } from "vitest";

const root = fileURLToPath(new URL("../../../shared/data/", import.meta.url));

export const dataFile = (name) => root + name;

/** A suite that needs something outside the checkout: skipped with a note without it, failed under CI. */
export function describeNeeding(available, what, title, body) {
  if (available) return describe(title, body);
  if (process.env.CI === "true") {
    return it(title, () => {
      throw new Error(`CI needs ${what}`);
    });
  }
  console.warn(`Skipped "${title}": it needs ${what}.`);
  return describe.skip(title, () => it("is skipped"));
}

export const describeWithData = (title, body) =>
  describeNeeding(existsSync(root), "the market data in ../shared/data", title, body);
