import { dirname, resolve } from "node:path";
import { LineCounter, parseDocument } from "yaml";
import { readSettingsText } from "../files/text/settings-text.js";
import { InputError, messageOf } from "../input-error.js";
import { isTree, type Tree } from "./tree.js";

const MODEL_FILE = /\.(ya?ml|json)$/i;

/** Reads a YAML or JSON file. Paths in it are taken from the file's own folder. */
export function readConfigFile(path: string): Tree {
  const tree = parseConfigText(readText(path), path);
  const from = (value: unknown): unknown =>
    typeof value === "string" && value !== "" ? resolve(dirname(path), value) : value;
  const withModel = (holder: unknown): unknown =>
    isTree(holder) && typeof holder.model === "string" && MODEL_FILE.test(holder.model)
      ? { ...holder, model: from(holder.model) }
      : holder;
  const located: Record<string, unknown> = { ...(withModel(tree) as Tree) };
  if (tree.dataDir !== undefined) located.dataDir = from(tree.dataDir);
  if (Array.isArray(tree.history)) located.history = tree.history.map(from);
  if (Array.isArray(tree.assets)) located.assets = tree.assets.map(withModel);
  return located;
}

export function parseConfigText(text: string, place: string): Tree {
  const lineCounter = new LineCounter();
  // The library's own messages quote the offending line, which may hold a secret.
  const document = parseDocument(text, { prettyErrors: false, lineCounter, logLevel: "silent" });
  const [fault] = document.errors;
  if (fault !== undefined) {
    const { line, col } = lineCounter.linePos(fault.pos[0]);
    const cause = fault.code.toLowerCase().replaceAll("_", " ");
    throw new InputError(`${place}, line ${line}, column ${col}: not valid YAML (${cause})`);
  }
  let tree: unknown;
  try {
    // Through JSON, so that an alias cannot make a cycle.
    tree = JSON.parse(JSON.stringify(document.toJS() ?? {}));
  } catch {
    throw new InputError(
      `${place}: an alias is undefined, circular or too large; put a value that begins with * in quotes`,
    );
  }
  if (!isTree(tree)) throw new InputError(`${place}: expected settings as "key: value" lines`);
  // A heading whose lines are all commented out is null in YAML.
  return Object.fromEntries(Object.entries(tree).filter(([, value]) => value !== null));
}

function readText(path: string): string {
  try {
    return readSettingsText(path);
  } catch (error) {
    throw new InputError(`cannot read the config file ${path}: ${messageOf(error)}`);
  }
}
