import { messageOf } from "../../input-error.js";
import type { Tick, Unreadable } from "../../market/tick.js";
import { shorten } from "../../market/tick-checks.js";
import type { Envelope, TickDecoder, TickSink } from "../../market/tick-decoder.js";
import { HttpError } from "./http-error.js";
import { OversizedJson, parseJson } from "./json.js";

const MAX_TICKS = 500_000;
/** Reading a broken message costs many times what a tick does, and so does reporting it. */
const MAX_UNREADABLE = 50_000;
/** Far above the decoder's limit, which rejects only the message that is too deep. */
const MAX_BODY_NESTING = 1000;
/** A line that opens an array and leaves it open, so that the body is one value and not JSON lines. */
const OPENS_ARRAY = /^\[(?:.*[,{])?$/;

/** A tick or a refusal for each message of a JSON array, JSON lines or one JSON object. */
export function decodeTickBody(
  body: string,
  decoder: TickDecoder,
  envelope?: Envelope,
): (Tick | Unreadable)[] {
  const text = body.trim();
  const decoded: (Tick | Unreadable)[] = [];
  const into = boundedSink(decoded);
  let whole: unknown;
  try {
    whole = parseJson(text, "the body", MAX_BODY_NESTING);
  } catch (error) {
    if (error instanceof OversizedJson) throw new HttpError(413, error.message);
    const firstLine = linesOf(text).next().value ?? "";
    if (firstLine === text && text !== "") return [brokenBody(text, error)];
    if (OPENS_ARRAY.test(firstLine)) return [brokenBody(text, error)];
    for (const line of linesOf(text)) decoder.decodeText(line, into, envelope);
    return decoded;
  }
  // An array of plain values is one message of a feed whose fields are known by position.
  const messages = Array.isArray(whole) && whole.some((item) => typeof item === "object") ? whole : [whole];
  for (const message of messages) decoder.decodeValue(message, into, envelope);
  return decoded;
}

function* linesOf(text: string): Generator<string, undefined> {
  for (const [line] of text.matchAll(/\S[^\n]*/g)) yield line.trimEnd();
}

function brokenBody(text: string, error: unknown): Unreadable {
  // Copied, because a slice would keep the whole body alive.
  const message = Buffer.from(shorten(text, 1000)).toString();
  const advice = text.includes("}{") ? "; JSON lines need their line breaks, which curl -d @file drops" : "";
  return { op: "unreadable", reason: "malformed", detail: messageOf(error) + advice, message, asset: null };
}

/** Checks at every tick, because one message can hold millions of them. */
function boundedSink(decoded: (Tick | Unreadable)[]): TickSink {
  let unreadable = 0;
  return {
    push(input: Tick | Unreadable): void {
      if (decoded.push(input) > MAX_TICKS)
        throw new HttpError(413, `a body may hold ${MAX_TICKS} ticks at most`);
      if (input.op !== "unreadable") return;
      if (++unreadable > MAX_UNREADABLE) {
        throw new HttpError(
          400,
          `more than ${MAX_UNREADABLE} messages are unreadable; in the last, ${input.detail}`,
        );
      }
    },
  };
}
