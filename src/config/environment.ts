import { z } from "zod";
import { InputError } from "../input-error.js";
import { configSchema } from "./schema.js";
import { mergeTrees, type Tree, treeAt } from "./tree.js";

const PREFIX = "TAILWATCH_";

/** The variables named after flags. */
const SHORT_NAMES: ReadonlyMap<string, string> = new Map([
  ["TAILWATCH_PORT", "TAILWATCH_SERVER_PORT"],
  ["TAILWATCH_HOST", "TAILWATCH_SERVER_HOST"],
  ["TAILWATCH_BROKERS", "TAILWATCH_KAFKA_BROKERS"],
]);

/** Read by commands rather than by the config. */
const NOT_SETTINGS: ReadonlySet<string> = new Set(["TAILWATCH_CONFIG", "TAILWATCH_TOKEN"]);

/** Kubernetes sets these in every pod of a namespace that has a Service called tailwatch. */
const SERVICE_LINK = /^TAILWATCH_(\w+_)?(SERVICE_(HOST|PORT\w*)|PORT_\d+_\w+)$/;
const LINK_ADDRESS = /^(tcp|udp):\/\//;

type JsonSchema = z.core.JSONSchema.JSONSchema;

interface Setting {
  readonly path: readonly string[];
  readonly schema: JsonSchema;
}

/** `refit.wait` is TAILWATCH_REFIT_WAIT. A list is separated by commas, or is JSON. */
export function readEnvironment(environment: NodeJS.ProcessEnv): Tree {
  const given = Object.entries(environment).filter(
    (entry): entry is [string, string] => entry[0].startsWith(PREFIX) && isSetting(entry[0], entry[1]),
  );
  if (given.length === 0) return {};
  const root = z.toJSONSchema(configSchema, { io: "input", unrepresentable: "any" });
  const settings = new Map(settingsUnder(root, []).map((setting) => [variableOf(setting.path), setting]));
  const trees = given.map(([name, text]) => {
    const setting = settings.get(SHORT_NAMES.get(name) ?? name);
    if (setting === undefined) throw new InputError(`the environment variable ${name} names no setting`);
    return treeAt(setting.path, readValue(text, setting.schema, name));
  });
  return trees.reduce(mergeTrees);
}

function isSetting(name: string, text: string | undefined): boolean {
  return (
    !!text &&
    !NOT_SETTINGS.has(name) &&
    !SERVICE_LINK.test(name) &&
    !(name.endsWith("_PORT") && LINK_ADDRESS.test(text))
  );
}

function settingsUnder(schema: JsonSchema, path: readonly string[]): Setting[] {
  if (schema.properties === undefined) return [{ path, schema }];
  return Object.entries(schema.properties).flatMap(([key, inner]) =>
    settingsUnder(inner as JsonSchema, [...path, key]),
  );
}

function variableOf(path: readonly string[]): string {
  return PREFIX + path.join("_").replace(/[A-Z]/g, "_$&").toUpperCase();
}

function readValue(text: string, schema: JsonSchema, name: string): unknown {
  if (schema.type === "string") return text;
  if (schema.type === "array" && !text.startsWith("[")) {
    return text.split(",").map((item) => readValue(item.trim(), schema.items as JsonSchema, name));
  }
  try {
    return JSON.parse(text);
  } catch {
    // The value is left out of the message, since it may be a secret.
    if (/^[[{]/.test(text)) throw new InputError(`the environment variable ${name} is not valid JSON`);
    return text;
  }
}
