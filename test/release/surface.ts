// Lists what a built checkout offers to programs, one promise a line.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { startServe } from "../support/service.js";
import { inTimeOrder, simulate } from "./prices.js";

/** Variables that are not named after a config key. */
const OTHER_VARIABLES = ["CONFIG", "PORT", "HOST", "BROKERS"];

const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));
const load = (...path) => import(pathToFileURL(join(...path)).href);
const captures = (text, pattern) => [...text.matchAll(pattern)].map(([, capture]) => capture);

export async function surfaceOf(root) {
  const parts = [exportsOf, commandsOf, routesOf, messagesOf, configOf, variablesOf, metricsOf];
  const lines = [];
  for (const part of parts) lines.push(...(await part(root)));
  return [...new Set(lines)].sort();
}

async function exportsOf(root) {
  const { bin, exports } = readJson(root, "package.json");
  const lines = Object.keys(bin).map((name) => `executable ${name}`);
  for (const [path, entry] of Object.entries(exports)) {
    if (!entry.types) continue;
    const place = `export tailwatch${path.slice(1)}`;
    const values = await load(root, entry.default);
    const declarations = readFileSync(join(root, entry.types), "utf8").replace(/\/\*.*?\*\//gs, "");
    const names = captures(declarations, /^export (?:type )?\{([^}]*)\}/gm)
      .flatMap((list) => captures(list, /(\w+)\s*(?:,|$)/g))
      .concat(captures(declarations, /^export (?:type|interface) (\w+)/gm));
    lines.push(...Object.entries(values).map(([name, value]) => `${place} ${typeof value} ${name}`));
    lines.push(...names.map((name) => `${place} declares ${name}`));
  }
  return lines;
}

async function commandsOf(root, words = []) {
  const args = [join(root, "dist", "cli.js"), ...words, "--help"];
  const { stdout: help } = await promisify(execFile)(process.execPath, args);
  const place = ["command tailwatch", ...words].join(" ");
  const lines = [place];
  for (const entry of captures(help, /^ {2}(-.*(?:\n {4,}.*)*)/gm)) {
    const [usage] = entry.split(/\s{2,}/);
    const flags = captures(usage, /(?:^| )(--?[\w-]+)/g);
    const choices = captures(/\(choices:(.*?)(?:default|\))/s.exec(entry)?.[1] ?? "", /"([^"]+)"/g);
    lines.push(...flags.map((flag) => `${place} ${flag}${usage.includes("<") ? " VALUE" : ""}`));
    lines.push(...choices.map((choice) => `${place} ${flags.at(-1)} ${choice}`));
    lines.push(...captures(entry, /env:\s+(\w+)/g).map((name) => `variable ${name}`));
  }
  const commands = captures(/^Commands:\n(.*?)(?:\n\n|$(?!\n))/ms.exec(help)?.[1] ?? "", /^ {2}([\w-]+)/gm);
  for (const name of commands) if (name !== "help") lines.push(...(await commandsOf(root, [...words, name])));
  return lines;
}

const resolved = (document, node) =>
  node?.$ref
    ? resolved(
        document,
        node.$ref
          .split("/")
          .slice(1)
          .reduce((part, key) => part[key], document),
      )
    : node;

/** Every field of a JSON schema and every value that it lists. A variant goes by its `type`, `op` or `rule`. */
function* fieldsOf(document, node, path, within = []) {
  const schema = resolved(document, node);
  if (typeof schema !== "object" || within.includes(schema)) return;
  const inner = (part, suffix = "") => fieldsOf(document, part, path + suffix, [...within, schema]);
  const tag = ["type", "op", "rule"].map((key) => schema.properties?.[key]?.const).find(Boolean);
  if (tag) path += `(${tag})`;
  yield path;
  // Events are listed once, under their own heading.
  if (node.$ref && tag && !path.startsWith("event")) return;
  for (const value of schema.enum ?? ("const" in schema ? [schema.const] : [])) yield `${path} = ${value}`;
  for (const [key, part] of Object.entries(schema.properties ?? {})) yield* inner(part, `.${key}`);
  for (const key of ["anyOf", "oneOf", "allOf"]) for (const part of schema[key] ?? []) yield* inner(part);
  yield* inner(schema.items, "[]");
  yield* inner(schema.additionalProperties, ".*");
}

function* routesOf(root) {
  const document = readJson(root, "docs", "openapi.json");
  function* bodyOf(holder, path) {
    yield path;
    for (const { schema } of Object.values(holder.content ?? {})) yield* fieldsOf(document, schema, path);
  }
  for (const [path, methods] of Object.entries(document.paths)) {
    for (const [method, { parameters = [], requestBody, responses }] of Object.entries(methods)) {
      const place = `route ${method.toUpperCase()} ${path}`;
      for (const each of parameters)
        yield* fieldsOf(document, each.schema, `${place} ${each.in} ${each.name}`);
      if (requestBody) yield* bodyOf(requestBody, `${place} body`);
      for (const [status, answer] of Object.entries(responses)) yield* bodyOf(answer, `${place} ${status}`);
    }
  }
}

function* messagesOf(root) {
  const document = readJson(root, "docs", "asyncapi.json");
  for (const schema of Object.values(document.components.schemas)) {
    if (schema.properties?.type?.const) yield* fieldsOf(document, schema, "event ");
  }
  for (const { address, messages } of Object.values(document.channels)) {
    for (const message of Object.values(messages)) {
      yield* fieldsOf(document, resolved(document, message).payload, `message ${address} `);
    }
  }
}

function configOf(root) {
  const document = readJson(root, "docs", "config.schema.json");
  return fieldsOf(document, document, "config ");
}

/** The variables that the loader heeds: given nonsense, it either uses it or refuses the value. */
async function variablesOf(root) {
  const { loadConfig } = await load(root, "dist", "config", "load.js");
  const isHeeded = (name) => {
    try {
      return JSON.stringify(loadConfig({ environment: { [name]: "nonsense" } })).includes("nonsense");
    } catch (error) {
      return !error.message.includes("names no setting");
    }
  };
  if (isHeeded("TAILWATCH_NO_SUCH_SETTING")) throw new Error("An unknown variable passes for a setting");
  return captures([...new Set(configOf(root))].join("\n"), /^config \.([\w.]+)$/gm)
    .map((key) => key.replace(/[A-Z]/g, "_$&").replaceAll(".", "_").toUpperCase())
    .concat(OTHER_VARIABLES)
    .map((name) => `TAILWATCH_${name}`)
    .filter(isHeeded)
    .map((name) => `variable ${name}`);
}

async function metricsOf(root) {
  const config = { closeQuietBars: false, portfolios: { book: { weights: { A: 1, B: 1 }, market: "A" } } };
  const service = await startServe({ cli: join(root, "dist", "cli.js"), config });
  try {
    await service.post("/v1/ticks", inTimeOrder(simulate("A", 1, { to: 60 }), simulate("B", 2, { to: 60 })));
    const { body } = await service.get("/metrics");
    const labels = [...body.matchAll(/^(tailwatch_\w+)\{(.*)\}/gm)].flatMap(([, name, list]) =>
      captures(list, /(\w+)="/g).map((label) => `${name} label ${label}`),
    );
    return [...captures(body, /^# TYPE (tailwatch_.*)/gm), ...labels].map((line) => `metric ${line}`);
  } finally {
    await service.kill();
  }
}
