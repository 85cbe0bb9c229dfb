import { statSync } from "node:fs";
import { parse } from "yaml";
import { modelChoiceSchema, PRESET_NAMES, resolveModel } from "../filter/presets.js";
import type { ModelSpec } from "../filter/specification.js";
import { InputError, messageOf } from "../input-error.js";
import { validate } from "../validate.js";
import { readSettingsText } from "./text/settings-text.js";

/** Far more than a fitted model with a seasonal profile, so a price file given by mistake is not parsed. */
const MAX_BYTES = 2 ** 20;

/** What `--model` names: `auto`, a preset, or a YAML or JSON file, which may be one that `fit --json` wrote. */
export function loadModel(nameOrPath: string): ModelSpec | "auto" {
  if (nameOrPath === "auto") return nameOrPath;
  if (PRESET_NAMES.includes(nameOrPath)) return resolveModel(nameOrPath);
  const content = readModelFile(nameOrPath);
  const choice =
    typeof content === "object" && content !== null && "model" in content ? content.model : content;
  if (choice === "auto") return choice;
  if (
    typeof choice === "string"
      ? /\s|,/.test(choice)
      : typeof choice !== "object" || !choice || Array.isArray(choice)
  ) {
    throw new InputError(`${nameOrPath}: expected a model, such as "preset: default" and the keys to change`);
  }
  return resolveModel(validate(modelChoiceSchema, choice, nameOrPath));
}

export function readModelFile(path: string): unknown {
  const file = statOf(path);
  if (!file)
    throw new InputError(`the model "${path}" is neither a file nor a preset (${PRESET_NAMES.join(", ")})`);
  if (file.size > MAX_BYTES) throw new InputError(`${path}: too large to be a model`);
  try {
    return parse(readSettingsText(path), { logLevel: "error" });
  } catch (error) {
    throw new InputError(`${path}: ${messageOf(error).split("\n")[0]!.replace(/:$/, "")}`);
  }
}

function statOf(path: string): { size: number } | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}
