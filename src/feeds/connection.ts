import WebSocket from "ws";
import { SECOND } from "../market/duration.js";
import { type Fields, isFields } from "../market/formats/feed-formats.js";
import type { Protocol } from "./protocols.js";
import type { FeedRequest } from "./request.js";

const MAX_FRAME_BYTES = 16 * 1024 * 1024;
const PINGS_A_TIMEOUT = 3;
/** After one symbol's error, how long another's confirmation may take. */
const CONFIRMATION_WAIT = 2 * SECOND;
const GOODBYE_WAIT = SECOND;
const REFUSED_HANDSHAKE = /^Unexpected server response: (4\d\d)/;

export interface Ending {
  readonly cause: string;
  /** The vendor turned down the login or the subscription, as opposed to a fault of the network. */
  readonly refused: boolean;
}

/** What the reader of a message found in it. */
export interface Findings {
  readonly hasPrices: boolean;
  readonly error: string | null;
}

export interface ConnectionOptions {
  readonly request: FeedRequest;
  readonly protocol: Protocol;
  readonly timeout: number;
  /** Takes secrets out of a message before anything reads it. */
  clean(text: string): string;
  /** `value` is undefined if the text is not JSON. */
  read(text: string, value: unknown): Findings;
  onSubscribed(): void;
  onGap(after: number, missed: number): void;
}

/** The life of one WebSocket: log in, subscribe, keep alive, and say why it ended. */
export class Connection {
  readonly ended: Promise<Ending>;
  private readonly socket: WebSocket;
  private readonly pinger: NodeJS.Timeout;
  private verdict: NodeJS.Timeout | undefined;
  private stage: "opening" | "logging-in" | "subscribing" | "subscribed" = "opening";
  private ending: Ending | undefined;
  private error: string | null = null;
  private silentPings: number = 0;
  private sequence: number = Number.NaN;

  constructor(private readonly options: ConnectionOptions) {
    const { request, protocol, timeout } = options;
    const socket = new WebSocket(request.url, { headers: request.headers, maxPayload: MAX_FRAME_BYTES });
    this.socket = socket;
    this.pinger = setInterval(() => this.keepAlive(), timeout / PINGS_A_TIMEOUT);
    socket.on("open", () => this.open());
    socket.on("message", (data) => this.receive(options.clean(data.toString())));
    socket.on("pong", () => {
      if (this.stage === "subscribed" && !protocol.hasHeartbeats) this.silentPings = 0;
    });
    socket.on("error", (error: NodeJS.ErrnoException) => {
      const status = REFUSED_HANDSHAKE.exec(error.message)?.[1];
      const cause = status ? `the vendor answered HTTP ${status}` : error.message || String(error.code);
      this.ending ??= { cause, refused: status !== undefined };
    });
    this.ended = new Promise((resolve) => {
      socket.on("close", (code, reason) => {
        clearInterval(this.pinger);
        clearTimeout(this.verdict);
        const cause = `the connection was closed (${[code, reason.toString()].filter(Boolean).join(", ")})`;
        const refusal = this.stage === "subscribed" ? null : this.error;
        resolve(this.ending ?? { cause: refusal ?? cause, refused: refusal !== null });
      });
    });
  }

  close(): void {
    this.end({ cause: "it was stopped", refused: false });
  }

  private open(): void {
    const { login } = this.options.protocol;
    if (login === undefined) this.subscribe();
    else {
      this.stage = "logging-in";
      this.send(login.message);
    }
  }

  private subscribe(): void {
    const { request, protocol } = this.options;
    this.stage = "subscribing";
    for (const message of request.subscriptions) this.send(message);
    if (protocol.confirms === undefined || request.subscriptions.length === 0) this.markSubscribed();
  }

  private receive(text: string): void {
    if (this.ending !== undefined) return;
    const value = parse(text);
    for (const message of Array.isArray(value) ? value : [value]) if (isFields(message)) this.follow(message);
    const { hasPrices, error } = this.options.read(text, value);
    if (hasPrices) this.markSubscribed();
    // Heartbeats must not keep a connection whose subscription was never answered.
    if (this.stage === "subscribed") this.silentPings = 0;
    if (error !== null) this.judge(error);
  }

  private follow(message: Fields): void {
    const { protocol, onGap } = this.options;
    if (this.stage === "logging-in" && protocol.login!.isLoggedIn(message)) this.subscribe();
    else if (this.stage === "subscribing" && protocol.confirms?.(message)) this.markSubscribed();
    const sequence = protocol.sequenceOf?.(message);
    if (typeof sequence !== "number") return;
    if (sequence > this.sequence + 1) onGap(this.sequence, sequence - this.sequence - 1);
    if (!(sequence <= this.sequence)) this.sequence = sequence;
  }

  private markSubscribed(): void {
    if (this.stage === "subscribed") return;
    this.stage = "subscribed";
    clearTimeout(this.verdict);
    this.options.onSubscribed();
  }

  private judge(error: string): void {
    this.error = error;
    const refuse = (): void => this.end({ cause: error, refused: true });
    if (!this.options.protocol.failsBySymbol || this.stage === "logging-in") refuse();
    else if (this.stage !== "subscribed") this.verdict ??= setTimeout(refuse, CONFIRMATION_WAIT);
  }

  /** Counts pings rather than time, so that a pause of this process is not taken for the vendor's silence. */
  private keepAlive(): void {
    const { request, timeout } = this.options;
    if (++this.silentPings > PINGS_A_TIMEOUT) {
      const awaited = {
        opening: "no answer",
        "logging-in": "no answer to the login",
        subscribing: "no answer to the subscription",
        subscribed: "nothing",
      };
      this.end({ cause: `${awaited[this.stage]} came for ${timeout / SECOND} s`, refused: false });
    } else if (this.socket.readyState === WebSocket.OPEN) {
      this.socket.ping();
      if (request.ping !== undefined) this.send(request.ping);
    }
  }

  private send(message: unknown): void {
    this.socket.send(typeof message === "string" ? message : JSON.stringify(message));
  }

  private end(ending: Ending): void {
    if (this.ending !== undefined) return;
    this.ending = ending;
    clearTimeout(this.verdict);
    this.socket.close(1000);
    this.verdict = setTimeout(() => this.socket.terminate(), GOODBYE_WAIT).unref();
  }
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
