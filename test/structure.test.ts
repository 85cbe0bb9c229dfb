import { readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const SRC = fileURLToPath(new URL("../src", import.meta.url));
const files = readdirSync(SRC, { recursive: true, encoding: "utf8" }).filter((file) =>
  statSync(join(SRC, file)).isFile(),
);

/** Type imports, re-exports and dynamic imports all count. */
function importsOf(file) {
  const found = readFileSync(join(SRC, file), "utf8").matchAll(/\b(?:from |import ?\(?)"(\.[^"]*)\.js"/g);
  return [...found].map(([, path]) => join(dirname(file), `${path}.ts`));
}

function cyclesIn(graph) {
  const cycles = [];
  const done = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(" > "));
    else if (!done.has(file)) {
      for (const next of graph.get(file) ?? []) visit(next, [...path, file]);
      done.add(file);
    }
  };
  for (const file of graph.keys()) visit(file, []);
  return cycles;
}

test("no folder of src has over 18 files directly in it", () => {
  const folders = files.map((file) => dirname(file));
  const crowded = [...new Set(folders)].filter((one) => folders.filter((other) => other === one).length > 18);
  expect(folders).toContain("filter");
  expect(crowded).toEqual([]);
});

test("src has no import cycle", () => {
  const graph = new Map(files.filter((file) => file.endsWith(".ts")).map((file) => [file, importsOf(file)]));
  expect(cyclesIn(graph)).toEqual([]);

  graph.get(join("filter", "model.ts")).push(join("filter", "specification.ts"));
  expect(cyclesIn(graph)).not.toEqual([]);
});
