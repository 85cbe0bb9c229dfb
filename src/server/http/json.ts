import { InputError, messageOf } from "../../input-error.js";

const MAX_NESTING = 32;

const QUOTE = 0x22;
const BACKSLASH = 0x5c;

/** A client's JSON. Throws an `InputError` that names `place` if it is broken or too deep. */
export function parseJson(text: string, place: string, nesting: number = MAX_NESTING): unknown {
  if (isDeeperThan(text, nesting)) throw new InputError(`${place} is nested more than ${nesting} deep`);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`${place} is not valid JSON: ${messageOf(error)}`);
  }
}

/** Measures nesting without parsing, because parsing megabytes of brackets would take seconds. */
function isDeeperThan(text: string, nesting: number): boolean {
  let depth = 0;
  let quoted = false;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code === QUOTE) quoted = !quoted;
    else if (quoted) i += code === BACKSLASH ? 1 : 0;
    else if (code === 0x5d || code === 0x7d) depth--;
    else if ((code === 0x5b || code === 0x7b) && ++depth > nesting) return true;
  }
  return false;
}

/** An array of values that are already JSON. */
export function jsonArray(items: readonly { readonly json: string }[]): string {
  return `[${items.map((item) => item.json).join(",")}]`;
}
