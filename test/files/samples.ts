import { mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll } from "vitest";
import { openTickFile } from "../../src/files/tick-file.js";
import { scratchFolder } from "../support/cli.js";

const folder = scratchFolder();
afterAll(folder.remove);

/** `content` is text, bytes or a list of lines. */
export function write(content, name = "prices.csv") {
  const path = join(mkdtempSync(join(folder.path, "file-")), name);
  writeFileSync(path, Array.isArray(content) ? `${content.join("\n")}\n` : content);
  return path;
}

export async function readPath(path, options = {}) {
  const notes = [];
  const file = await openTickFile(path, { ...options, note: (text) => notes.push(text) });
  const ticks = [];
  for await (const batch of file.batches()) ticks.push(...batch);
  const times = () => ticks.map(({ time }) => new Date(time).toISOString().replace(/(:00)?\.000Z$/, ""));
  return { ...file, ticks, times, prices: ticks.map(({ price }) => price), notes: notes.join("\n") };
}

export const read = (content, options, name) => readPath(write(content, name), options);
