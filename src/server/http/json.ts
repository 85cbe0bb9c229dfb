import { InputError, messageOf } from "../../input-error.js";

const MAX_NESTING = 32;
/** An empty object is 3 bytes of text and 60 of memory. This leaves two for each tick of the largest body. */
const MAX_CONTAINERS = 1_100_000;

const QUOTE = 0x22;
const BACKSLASH = 0x5c;

export class OversizedJson extends InputError {}

/** A client's JSON. Throws an `InputError` that names `place` if it is broken, too deep or too large. */
export function parseJson(text: string, place: string, nesting: number = MAX_NESTING): unknown {
  checkShape(text, place, nesting);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`${place} is not valid JSON: ${messageOf(error)}`);
  }
}

/** Measures without parsing, because parsing megabytes of brackets would take seconds and fill the heap. */
function checkShape(text: string, place: string, nesting: number): void {
  let depth = 0;
  let containers = 0;
  let quoted = false;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code === QUOTE) quoted = !quoted;
    else if (quoted) i += code === BACKSLASH ? 1 : 0;
    else if (code === 0x5d || code === 0x7d) depth--;
    else if (code === 0x5b || code === 0x7b) {
      if (++depth > nesting) throw new InputError(`${place} is nested more than ${nesting} deep`);
      if (++containers > MAX_CONTAINERS)
        throw new OversizedJson(`${place} holds more than ${MAX_CONTAINERS} objects and arrays`);
    }
  }
}

/** An array of values that are already JSON. */
export function jsonArray(items: readonly { readonly json: string }[]): string {
  return `[${items.map((item) => item.json).join(",")}]`;
}
