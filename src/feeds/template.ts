/** The placeholders that a user's address, headers and messages may hold, so that no secret is in the config. */
import { InputError } from "../input-error.js";
import { isFields } from "../market/formats/feed-formats.js";
import type { LiveFeedSettings } from "./settings.js";

const PLACEHOLDER = /\{(key|secret|passphrase|symbols|symbol)\}/g;

export function fillText(
  text: string,
  settings: LiveFeedSettings & { readonly symbol?: string },
  encode: (value: string) => string = String,
): string {
  return text.replace(
    PLACEHOLDER,
    (placeholder, name: "key" | "secret" | "passphrase" | "symbols" | "symbol") => {
      const value = name === "symbols" ? settings.symbols.join() : settings[name];
      if (value) return encode(value);
      const remedy =
        name === "symbol" ? "it stands only in feed.subscribe" : `set TAILWATCH_FEED_${name.toUpperCase()}`;
      throw new InputError(`the feed's settings hold ${placeholder}, which has no value: ${remedy}`);
    },
  );
}

/** The messages of `feed.subscribe`. One that holds `{symbol}` is sent for each symbol. */
export function ownSubscriptions(settings: LiveFeedSettings): unknown[] {
  return [settings.subscribe ?? []].flat().flatMap((message) => {
    if (!JSON.stringify(message).includes("{symbol}")) return [fill(message, settings)];
    if (settings.symbols.length === 0)
      throw new InputError("feed.subscribe holds {symbol}, but there are no symbols");
    return settings.symbols.map((symbol) => fill(message, { ...settings, symbol }));
  });
}

/** A text that is `{symbols}` and nothing else becomes a list. */
export function fill(value: unknown, settings: LiveFeedSettings & { readonly symbol?: string }): unknown {
  if (value === "{symbols}" && settings.symbols.length > 0) return settings.symbols;
  if (typeof value === "string") return fillText(value, settings);
  if (Array.isArray(value))
    return value.flatMap((item) => (item === "{symbols}" ? fill(item, settings) : [fill(item, settings)]));
  if (!isFields(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, part]) => [name, fill(part, settings)]));
}
