import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, describe, expect, it } from "vitest";
import { loadConfig } from "../../src/config/load.js";
import { configSchema } from "../../src/config/schema.js";
import { InputError } from "../../src/input-error.js";
import { scratchFolder } from "../support/cli.js";

const folder = scratchFolder();
afterAll(folder.remove);

function load(text, { environment = {}, flags = {} } = {}) {
  const file = join(folder.path, "config.yaml");
  writeFileSync(file, text);
  return loadConfig({ file, environment, flags });
}

describe("the config", () => {
  it("that is shipped states the defaults", () => {
    const { dataDir, ...shipped } = loadConfig({ file: "config/tailwatch.yaml", environment: {} });
    const { dataDir: usual, model, ...defaults } = loadConfig({ environment: {} });
    expect(shipped).toEqual({ ...defaults, model: expect.objectContaining({ name: model }) });
    expect(dataDir).toBe(usual);
  });

  it("takes flags over variables over the file, key by key", () => {
    const config = load("bar: 5m\ngrace: 9s\nserver: {port: 1, host: here}\nrefit: {every: 99}", {
      environment: { TAILWATCH_BAR: "10s", TAILWATCH_PORT: "2", TAILWATCH_REFIT_WAIT: "true" },
      flags: { bar: undefined, server: { port: 3, host: undefined } },
    });
    expect(config).toMatchObject({
      bar: 10_000,
      grace: 9000,
      server: { port: 3, host: "here" },
      refit: { every: 99, wait: true },
    });
  });

  it("reads lists from variables, keeps a token of digits as text, and ignores Kubernetes service links", () => {
    const environment = {
      TAILWATCH_BROKERS: "a:1, b:2",
      TAILWATCH_LEVELS: "0.9,0.99",
      TAILWATCH_SERVER_TOKENS_READ: "12345678901234567890",
      TAILWATCH_PORT: "tcp://tailwatch:8080",
      TAILWATCH_SERVICE_HOST: "tailwatch",
      TAILWATCH_PORT_8080_TCP_ADDR: "tailwatch",
    };
    expect(loadConfig({ environment })).toMatchObject({
      kafka: { brokers: ["a:1", "b:2"] },
      levels: [0.9, 0.99],
      server: { port: 8080, tokens: { read: ["12345678901234567890"] } },
    });
  });

  it("takes paths from the file's own folder", () => {
    writeFileSync(join(folder.path, "model.yaml"), "preset: beta-t-egarch\nname: mine");
    expect(load("history: [past.csv]\nassets: [{match: A, model: model.yaml}]")).toMatchObject({
      history: [join(folder.path, "past.csv")],
      assets: [{ model: { name: "mine" } }],
    });
  });

  it.each([
    ["UTF-8 with a mark", Buffer.from("\ufeffbar: 5m\r\n")],
    ["UTF-16", Buffer.from("\ufeffbar: 5m\r\n", "utf16le")],
  ])("may be saved as %s", (_, bytes) => {
    expect(load(bytes).bar).toBe(300_000);
  });

  it.each([
    ["refit: {evry: 5}", 'unknown key "refit.evry"'],
    ["assets: [{match: A, alerts: [{rule: breach, sid: left}]}]", 'unknown key "assets[0].alerts[0].sid"'],
    ["model: {preset: default, scale: {leverag: none}}", "leverag"],
    ["model: garch", "garch"],
    ["bar: 60", "bar: expected a whole number and a unit"],
    ["timeZone: Mars/Olympus", "timeZone: expected an IANA time zone"],
    ["alerts: [{rule: breach, level: 0.9}]", "level 0.9, which is not one of levels"],
    ["alerts: [{rule: breach}, {rule: breach}]", 'two alert rules are called "breach"'],
    ["horizons: [2000]\npaths: 200000", "above the limit"],
    ["bar: 1m\nbar: 2m", "line 2"],
    ["assets:\n  - match: *USD", "in quotes"],
  ])("refuses %j, naming the cause", (text, cause) => {
    expect(() => load(text)).toThrow(cause);
  });

  it("refuses a misspelt variable by name", () => {
    expect(() => loadConfig({ environment: { TAILWATCH_REFIT_WIAT: "true" } })).toThrow(
      "TAILWATCH_REFIT_WIAT",
    );
  });

  it.each(['webhook:\n  token: "hunter2hunter2', "server: {tokens: {read: [hunter2]}}"])(
    "keeps the secret out of the message for %j",
    (text) => {
      expect(() => load(text)).toThrow(InputError);
      expect(() => load(text)).not.toThrow(/hunter2/);
    },
  );

  it("answers arbitrary input with settings or a clear error, never a crash", () => {
    const key = fc.constantFrom(
      ...Object.keys(configSchema.shape),
      "match",
      "preset",
      "weights",
      "__proto__",
    );
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom("1m", "default", 0.99, 5, true, null, "*"),
        fc.jsonValue({ maxDepth: 1 }),
        fc.array(tie("value"), { maxLength: 2 }),
        fc.dictionary(key, tie("value"), { maxKeys: 2 }),
      ),
    }));
    const text = fc.oneof(
      fc.string({ unit: "binary" }),
      fc.dictionary(key, value, { maxKeys: 2 }).map(JSON.stringify),
    );
    const property = fc.property(text, (input) => {
      try {
        expect(load(input).bar).toBeGreaterThan(0);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    });
    fc.assert(property, { seed: 3, numRuns: 1000 });
  });
});
