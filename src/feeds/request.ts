import { validateHeaderName, validateHeaderValue } from "node:http";
import { InputError } from "../input-error.js";
import type { Protocol } from "./protocols.js";
import type { LiveFeedSettings } from "./settings.js";
import { fill, fillText, ownSubscriptions } from "./template.js";

/** All that is sent over one connection. */
export interface FeedRequest {
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly subscriptions: readonly unknown[];
  readonly ping: unknown;
}

/** Whether the user's own message or address says what is subscribed to. */
export function isSubscribedByUser({ subscribe, symbols, format }: LiveFeedSettings): boolean {
  return subscribe !== undefined || symbols.length === 0 || format === "tailwatch";
}

/** Throws an `InputError` if the settings could never give a tick. */
export function requestOf(settings: LiveFeedSettings, protocol: Protocol): FeedRequest {
  const { format, symbols, channel = "trades" } = settings;
  const url = new URL(fillText(settings.url!, settings, encodeURIComponent));
  if (format === "binance" && url.pathname === "/") url.pathname = "/ws";
  const mayNeedNone =
    format === "tailwatch" || (format === "binance" && /[@!]|%40/.test(url.pathname + url.search));
  if (settings.subscribe === undefined && symbols.length === 0 && !mayNeedNone) {
    throw new InputError("name the feed's symbols, with --symbols or feed.symbols");
  }
  if (
    format === "tailwatch" &&
    symbols.length > 0 &&
    settings.subscribe === undefined &&
    !settings.url!.includes("{symbols}")
  ) {
    throw new InputError(
      "to subscribe to symbols, name the vendor with --feed or give the message in feed.subscribe",
    );
  }
  return {
    url,
    headers: headersOf(settings),
    subscriptions: isSubscribedByUser(settings)
      ? ownSubscriptions(settings)
      : protocol.subscriptions(symbols, channel),
    ping: fill(settings.ping, settings),
  };
}

function headersOf(settings: LiveFeedSettings): Record<string, string> {
  const headers = Object.entries(settings.headers).map(
    ([name, text]) => [name, fillText(text, settings)] as const,
  );
  for (const [name, value] of headers) {
    try {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    } catch {
      throw new InputError(
        `feed.headers: ${JSON.stringify(name)} or its value holds a character that a header cannot`,
      );
    }
  }
  return Object.fromEntries(headers);
}
