import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, it } from "vitest";
import { readConfigFile } from "../../src/config/config-file.js";
import { loadModel } from "../../src/files/model-file.js";
import { scratchFolder } from "../support/cli.js";

const TEXT = "# café\nmodel:\n  preset: default\n  covariates: [é]\n";
const folder = scratchFolder();
afterAll(folder.remove);

const saved = (bytes) => {
  const path = join(folder.path, "settings.yaml");
  writeFileSync(path, bytes);
  return path;
};

it.each([
  ["UTF-8 with a byte-order mark", `\ufeff${TEXT}`],
  ["UTF-16, as PowerShell redirects", Buffer.from(`\ufeff${TEXT.replaceAll("\n", "\r\n")}`, "utf16le")],
  ["big-endian UTF-16 without a mark", Buffer.from(TEXT, "utf16le").swap16()],
  ["lines that end in a carriage return", TEXT.replaceAll("\n", "\r")],
])("config and model files are read in %s", (_, bytes) => {
  expect(readConfigFile(saved(bytes))).toEqual({ model: { preset: "default", covariates: ["é"] } });
  expect(loadModel(saved(bytes))).toMatchObject({ covariates: ["é"] });
});

it.each([readConfigFile, loadModel])("a code page is refused with the remedy", (read) => {
  expect(() => read(saved(Buffer.from(TEXT, "latin1")))).toThrow(/settings\.yaml: .*save it as UTF-8/);
});
