import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { packageVersion } from "../../src/cli/main.js";
import { configSchema } from "../../src/config/schema.js";
import { ROUTES } from "../../src/server/routes/all.js";
import { specDocuments } from "../../src/server/routes/specs.js";

const readDoc = (file) => readFileSync(new URL(`../../docs/${file}`, import.meta.url), "utf8");

describe.each([...specDocuments(packageVersion(), configSchema)])("docs/%s", (file, generate) => {
  const text = JSON.stringify(generate());
  const document = JSON.parse(text);

  it("is what the run-time schemas give (if not, run `npm run specs`)", () => {
    expect(JSON.parse(readDoc(file))).toEqual(document);
  });

  it("has no reference that leads nowhere", () => {
    const targets = [...text.matchAll(/"\$ref":"#\/([^"]*)"/g)].map(([, path]) => path);
    expect(targets.filter((path) => !path.split("/").reduce((part, key) => part?.[key], document))).toEqual(
      [],
    );
  });
});

it("docs/api.md names every route", () => {
  const page = readDoc("api.md");
  expect(
    ROUTES.map(({ method, path }) => `${method} ${path}`).filter((route) => !page.includes(`\`${route}\``)),
  ).toEqual([]);
});
