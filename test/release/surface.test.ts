import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { surfaceOf } from "./surface.js";

it("every export, flag, route, setting, event field, message and metric of release 0.1.0 is still there", async () => {
  const promised = readFileSync(new URL("../fixtures/release-0.1.0/surface.txt", import.meta.url), "utf8");
  const offered = new Set(await surfaceOf(fileURLToPath(new URL("../..", import.meta.url))));
  const lines = promised.trimEnd().split(/\r?\n/);
  expect(lines.filter((line) => !offered.has(line))).toEqual([]);
});
