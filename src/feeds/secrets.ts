import { isFields } from "../market/formats/feed-formats.js";
import type { FeedRequest } from "./request.js";
import type { LiveFeedSettings } from "./settings.js";

const NAMES_A_SECRET = /key|token|secret|auth|pass|sig|cookie/i;
/** A shorter secret could occur by chance in a price or a symbol. */
const UNMISTAKABLE = 16;

/** What must not be logged or kept. Vendors quote a refused request back, and an address may hold a key. */
export class Secrets {
  private readonly all: readonly string[];
  private readonly long: readonly string[];

  constructor({ key, secret, passphrase }: LiveFeedSettings, { url, headers, subscriptions }: FeedRequest) {
    const inRequest = [...url.searchParams, ...Object.entries(headers)]
      .filter(([name]) => NAMES_A_SECRET.test(name))
      .map(([, value]) => value.split(" ").at(-1));
    const signed = subscriptions.filter(isFields).flatMap(({ jwt, signature }) => [jwt, signature]);
    const spellings = [key, secret, passphrase, url.password, ...inRequest, ...signed].flatMap((text) =>
      typeof text === "string" && text !== ""
        ? [text, JSON.stringify(text).slice(1, -1), encodeURIComponent(text)]
        : [],
    );
    this.all = [...new Set(spellings)].sort((first, second) => second.length - first.length);
    this.long = this.all.filter(({ length }) => length >= UNMISTAKABLE);
  }

  /** For a message that is yet to be read, and then perhaps cut short in the middle of a secret. */
  hideLongIn(text: string): string {
    return hide(this.long, text);
  }

  hideIn(text: string): string {
    return hide(this.all, text);
  }
}

function hide(secrets: readonly string[], text: string): string {
  return secrets.reduce((hidden, secret) => hidden.replaceAll(secret, "***"), text);
}
