import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../input-error.js";
import { formatDuration, MINUTE, SECOND } from "../market/duration.js";
import { createTickDecoder, type DecoderOptions } from "../market/feeds.js";
import type { TickDecoder } from "../market/tick-decoder.js";
import { Connection, type Ending, type Findings } from "./connection.js";
import { type Report, throttled } from "./notices.js";
import { type Protocol, protocolOf } from "./protocols.js";
import { Repeats } from "./repeats.js";
import { isSubscribedByUser, requestOf } from "./request.js";
import { Secrets } from "./secrets.js";
import type { LiveFeedSettings } from "./settings.js";
import type { FeedStatus } from "./status.js";
import { type FeedInput, TickQueue } from "./tick-queue.js";

const FIRST_PAUSE = SECOND / 2;
const LONGEST_PAUSE = MINUTE;
/** A connection that lasted this long was sound, so the pause after it starts short again. */
const SOUND_AFTER = 10 * SECOND;
/** Binance confirms a symbol that does not exist, so one that stays silent is named after this long. */
const SILENCE_NOTICE = MINUTE;
const SYMBOLS_NAMED = { inStatus: 100, inLog: 10 };

export interface LiveFeedOptions {
  /** With a `url`. */
  readonly settings: LiveFeedSettings;
  readonly settingsOf: DecoderOptions["settingsOf"];
  /** Resolves once the batch is dealt with, and never rejects. */
  send(inputs: readonly FeedInput[]): Promise<void>;
  readonly report: Report;
  /** After so many refusals in a row, with no tick ever, `run` throws. By default it keeps trying. */
  readonly mostRefusals?: number;
}

/** Half of the doubling pause is left to chance, so that clients cut off together do not return together. */
export function pauseAfter(failures: number, chance: number): number {
  return (Math.min(FIRST_PAUSE * 2 ** failures, LONGEST_PAUSE) * (1 + chance)) / 2;
}

/** A vendor's WebSocket as one stream of ticks, across however many connections it takes. */
export class LiveFeed {
  readonly decoder: TickDecoder;
  private readonly address: string;
  private readonly protocol: Protocol;
  /** Of the latest connection. */
  private secrets: Secrets;
  private readonly repeats: Repeats;
  private readonly queue: TickQueue;
  private readonly notice: ReturnType<typeof throttled>;
  /** By their names in capitals, as Binance writes back what it was given in lower case. */
  private readonly silent: Map<string, string>;
  private readonly counts = { ticks: 0, reconnects: 0, gaps: 0, missed: 0 };
  private state: FeedStatus["state"] = "standby";
  private error: FeedStatus["error"] = null;

  /** Throws an `InputError` if the settings could never give a tick. */
  constructor(private readonly options: LiveFeedOptions) {
    const { settings, settingsOf, send, report } = options;
    this.protocol = protocolOf(settings);
    const request = requestOf(settings, this.protocol);
    this.address = request.url.origin;
    this.secrets = new Secrets(settings, request);
    this.notice = throttled(report);
    this.queue = new TickQueue(settings.queue, send);
    this.repeats = new Repeats((asset, after, missed) =>
      this.noteGap(`trades of ${JSON.stringify(asset)}`, after, missed),
    );
    this.decoder = createTickDecoder(settings, {
      settingsOf,
      everyChannel: isSubscribedByUser(settings),
      isRepeat: (record) => this.repeats.isRepeat(record),
    });
    const named = settings.symbols.filter((symbol) => symbol !== "*");
    this.silent = new Map(named.map((symbol) => [symbol.toUpperCase(), symbol]));
  }

  /** A bar shorter than a candle would be given the risk of the whole candle. */
  checkBars(barOf: (asset: string) => number): void {
    const { settings } = this.options;
    const length = this.protocol.candleLength;
    if (settings.channel !== "candles" || length === undefined || isSubscribedByUser(settings)) return;
    const odd = settings.symbols.find((symbol) => barOf(symbol) % length !== 0);
    if (odd === undefined) return;
    throw new InputError(
      `the feed's candles are of ${formatDuration(length)}, so ${JSON.stringify(odd)} needs a bar that is a multiple of that`,
    );
  }

  status(): FeedStatus {
    const { address, state, error, counts, queue } = this;
    const ignored = Object.fromEntries(this.decoder.ignored);
    const silent = state === "standby" ? [] : [...this.silent.values()].slice(0, SYMBOLS_NAMED.inStatus);
    return { address, state, error, ...counts, ignored, queued: queue.length, shed: queue.shed, silent };
  }

  /** Reads until the signal, and then hands on what is queued. It may be run again. */
  async run(signal: AbortSignal): Promise<void> {
    const { report, mostRefusals = Infinity } = this.options;
    const silenceTimer = setTimeout(() => this.nameSilentSymbols(), SILENCE_NOTICE);
    let [failures, refusals] = [0, 0];
    this.state = "connecting";
    try {
      while (!signal.aborted) {
        const began = performance.now();
        const { cause: words, refused } = await this.connect(signal);
        if (signal.aborted) break;
        const cause = this.secrets.hideIn(words);
        if (!refused && performance.now() - began >= SOUND_AFTER) failures = 0;
        refusals = refused ? refusals + 1 : 0;
        if (refusals >= mostRefusals && this.counts.ticks === 0) {
          throw new InputError(`${this.address} refused ${refusals} attempts: ${cause}`);
        }
        const pause = pauseAfter(failures++, Math.random());
        this.state = refused ? "refused" : "reconnecting";
        this.error = { time: new Date().toISOString(), text: cause };
        const next = `trying again in ${(pause / SECOND).toFixed(1)} s`;
        report(
          refused ? "error" : "warn",
          `the feed at ${this.address} ${refused ? "was refused" : "is down"}: ${cause}; ${next}`,
        );
        await sleep(pause, undefined, { signal }).catch(() => undefined);
        if (!signal.aborted) this.counts.reconnects++;
      }
    } finally {
      clearTimeout(silenceTimer);
      this.state = "standby";
      this.error = null;
      await this.queue.drained();
    }
  }

  private async connect(signal: AbortSignal): Promise<Ending> {
    const { settings, report } = this.options;
    const request = requestOf(settings, this.protocol);
    const began = new Date().toISOString();
    this.secrets = new Secrets(settings, request);
    this.repeats.startConnection();
    this.queue.interrupt();
    const connection = new Connection({
      request,
      protocol: this.protocol,
      timeout: settings.timeout,
      clean: (text) => this.secrets.hideLongIn(text),
      read: (text, value) => this.read(text, value),
      onGap: (after, missed) => this.noteGap("messages", after, missed),
      onSubscribed: () => {
        this.state = "connected";
        // An error of this connection, such as one symbol's, still holds.
        if (this.error !== null && this.error.time < began) this.error = null;
        report("info", `reading the feed at ${this.address}`);
      },
    });
    const close = (): void => connection.close();
    signal.addEventListener("abort", close);
    return connection.ended.finally(() => signal.removeEventListener("abort", close));
  }

  private read(text: string, value: unknown): Findings {
    const inputs: FeedInput[] = [];
    const envelope = { timestamp: Date.now() };
    if (value !== undefined) this.decoder.decodeValue(value, inputs, envelope);
    else if (!/^pong$/i.test(text)) this.decoder.decodeText(text, inputs);
    let [hasPrices, error] = [false, null as string | null];
    for (const [index, input] of inputs.entries()) {
      if (input.op === undefined) {
        hasPrices = true;
        this.counts.ticks++;
        if (this.silent.size > 0) this.silent.delete(input.asset.toUpperCase());
        continue;
      }
      const detail = this.secrets.hideIn(input.detail);
      inputs[index] = { ...input, detail, message: this.secrets.hideIn(input.message) };
      if (input.reason !== "vendor-error") continue;
      error = detail;
      this.error = { time: new Date().toISOString(), text: detail };
    }
    const { shed } = this.queue;
    this.queue.add(inputs);
    if (this.queue.shed > shed) {
      this.notice(
        "warn",
        "shed",
        `the feed's queue is full: ${this.queue.shed} of the oldest ticks dropped so far`,
      );
    }
    return { hasPrices, error };
  }

  private noteGap(what: string, after: number, missed: number): void {
    this.counts.gaps++;
    this.counts.missed += missed;
    this.notice(
      "warn",
      "gap",
      `a gap in the feed's sequence: ${missed} ${what} missed after number ${after}`,
    );
  }

  private nameSilentSymbols(): void {
    if (this.silent.size === 0 || this.state !== "connected") return;
    const names = [...this.silent.values()].slice(0, SYMBOLS_NAMED.inLog).join(", ");
    this.options.report(
      "warn",
      `no tick has come for ${this.silent.size} of the feed's symbols, such as ${names}`,
    );
  }
}
