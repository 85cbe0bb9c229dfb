import type { RiskEvent } from "../engine/events/events.js";
import { streamProtocols } from "../server/handshake.js";
import type { ClientMessage, ResumePoint, ServerMessage } from "../server/protocol.js";
import type { Notice, Stream, StreamOptions } from "./options.js";
import { Positions, subjectOf } from "./positions.js";
import { abandon, loadSocketClass, type Socket } from "./socket.js";

const SILENCE_MS = 25_000;
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 10_000;
const PROBE_MS = 3000;
/** Well inside the service's default limit on a message. */
const RESUME_BYTES = 768 * 1024;
const MESSAGE_TOO_BIG = 1009;
const EVENT_TYPES: ReadonlySet<string> = new Set<RiskEvent["type"]>([
  "forecast",
  "alert",
  "gap",
  "horizons",
  "status",
  "parameters",
  "portfolio",
]);

/** Subscribes to a service's events, and keeps the subscription going until `close`. */
export function connect(options: StreamOptions): Stream {
  const stream = new ResumingStream(options);
  return { positions: () => stream.positions.list(), close: () => stream.close() };
}

class ResumingStream {
  readonly positions: Positions;
  private readonly base: URL;
  private readonly protocols: string[];
  private socket: Socket | null = null;
  /** The timer that detects a silent connection or, while disconnected, starts the next attempt. */
  private timer: ReturnType<typeof setTimeout> | undefined;
  private heardAt: number = 0;
  private failures: number = 0;
  private subscriptions: number = 0;
  /** Empty before the first, and undefined for a service too old to give any. */
  private bookmark: string | undefined = "";
  private closed: boolean = false;

  constructor(private readonly options: StreamOptions) {
    if (!/^https?:\/\//i.test(options.url)) {
      throw new TypeError(`url: expected the service's http or https address, not "${options.url}"`);
    }
    this.base = new URL(options.url.replace(/\/?$/, "/"));
    this.protocols = streamProtocols(options.token);
    this.positions = new Positions(options.resume ?? []);
    void this.open();
  }

  close(): void {
    this.closed = true;
    this.drop();
  }

  private async open(): Promise<void> {
    const SocketClass = await loadSocketClass();
    if (this.closed) return;
    const address = new URL("v1/stream", this.base).href.replace(/^http/, "ws");
    const socket = new SocketClass(address, this.protocols);
    let opened = false;
    socket.onopen = () => {
      opened = true;
      this.subscribe(socket);
    };
    socket.onmessage = ({ data }) => this.receive(data);
    socket.onerror = () => {
      // Node's own WebSocket may end a failed handshake with no close. Once open, a close always follows.
      if (!opened) void this.explainFailedHandshake();
    };
    socket.onclose = ({ code, reason }) => {
      if (!opened) void this.explainFailedHandshake();
      else if (code === MESSAGE_TOO_BIG) this.refuse("request", "the subscription is too large");
      else this.retry(reason || `the connection closed with code ${code}`);
    };
    this.socket = socket;
    this.heardAt = Date.now();
    this.watchForSilence();
  }

  private subscribe(socket: Socket): void {
    const { channels, assets } = this.options;
    const proven = this.positions.list();
    // Bare points are a third of the size, and resuming every name matters more than the proof.
    const points = countThatFit(proven) === proven.length ? proven : proven.map(withoutProof);
    const resume = points.slice(0, countThatFit(points));
    const request: ClientMessage = {
      op: "subscribe",
      channels: channels && [...channels],
      assets: assets && [...assets],
      resume,
      bookmark: this.bookmark,
    };
    socket.send(JSON.stringify(request));
    const isAlertsOnly = channels?.includes("alert") && !channels.includes("forecast");
    if (isAlertsOnly && !this.bookmark && (this.subscriptions > 0 || this.options.resume?.length))
      this.notify({ type: "resume-failed", reason: "expired" });
    for (const point of points.slice(resume.length)) {
      const subject = "asset" in point ? { asset: point.asset } : { portfolio: point.portfolio };
      this.notify({ type: "resume-failed", ...subject, reason: "too-many" });
    }
  }

  private receive(text: string): void {
    this.heardAt = Date.now();
    const message: ServerMessage = JSON.parse(text);
    switch (message.type) {
      case "subscribed":
        this.subscriptions++;
        this.notify({ type: "connected" });
        break;
      case "heartbeat":
        // Only a connection that has lasted resets the back-off: one dropped at once must not spin.
        this.failures = 0;
        this.notify(message);
        break;
      case "bookmark":
        this.bookmark = message.bookmark;
        break;
      case "conflated":
        this.notify(message);
        break;
      case "resume-failed": {
        const { id: _, ...notice } = message;
        if (notice.reason === "unknown") this.positions.startOver(notice);
        this.notify(notice);
        break;
      }
      case "error":
        if (this.bookmark !== undefined && message.message.includes("bookmark")) {
          this.bookmark = undefined;
          this.subscribe(this.socket!);
        } else this.refuse("request", message.message);
        break;
      default:
        // A newer service may send types that this client does not know.
        if (EVENT_TYPES.has(message.type)) this.deliver(message as RiskEvent);
    }
  }

  private deliver(event: RiskEvent): void {
    const isResumed = this.subscriptions > 1 || Boolean(this.options.resume?.length);
    if (isResumed && this.positions.startsLate(event)) {
      this.notify({ type: "resume-failed", ...subjectOf(event), reason: "new" });
    }
    if (!this.closed && this.positions.advance(event)) this.options.onEvent(event);
  }

  private watchForSilence(): void {
    const limit = this.options.silenceMs ?? SILENCE_MS;
    const left = this.heardAt + limit - Date.now();
    if (left > 0) this.timer = setTimeout(() => this.watchForSilence(), Math.min(left, SILENCE_MS));
    else this.retry(`nothing was heard for ${limit / 1000} s`);
  }

  /**
   * A WebSocket does not reveal why its handshake was refused, so the request is repeated over HTTP to find
   * out.
   */
  private async explainFailedHandshake(): Promise<void> {
    this.drop();
    const { token } = this.options;
    const response = await fetch(new URL("v1/service", this.base), {
      headers: token ? { authorization: `Bearer ${token}` } : {},
      signal: AbortSignal.timeout(PROBE_MS),
    }).catch(() => null);
    const body = (await response?.json().catch(() => null)) as { error?: string } | null | undefined;
    if (response?.status === 401) this.refuse("token", body?.error ?? "a valid token is needed");
    else if (response?.status === 403) this.refuse("request", body?.error ?? "access is forbidden");
    else this.retry(response?.ok ? "the service turned the WebSocket away" : "the service does not answer");
  }

  private retry(reason: string): void {
    this.drop();
    if (this.closed) return;
    // Jitter keeps the clients of a restarted service from coming back as one.
    const ceiling = Math.min(FIRST_RETRY_MS * 2 ** this.failures++, LONGEST_RETRY_MS);
    const retryInMs = Math.round((ceiling * (1 + Math.random())) / 2);
    this.timer = setTimeout(() => void this.open(), retryInMs);
    this.notify({ type: "disconnected", reason, retryInMs });
  }

  private refuse(cause: "token" | "request", message: string): void {
    const wasOpen = !this.closed;
    this.close();
    if (!wasOpen) return;
    // If no callback is told of the failure, a stream that ended silently would look like a quiet market.
    if (!this.options.onNotice) throw new Error(`Tailwatch refused the stream: ${message}`);
    this.options.onNotice({ type: "refused", cause, message });
  }

  private drop(): void {
    clearTimeout(this.timer);
    if (this.socket) abandon(this.socket);
    this.socket = null;
  }

  private notify(notice: Notice): void {
    if (!this.closed) this.options.onNotice?.(notice);
  }
}

function withoutProof(point: ResumePoint): ResumePoint {
  const { seq } = point;
  return "asset" in point ? { asset: point.asset, seq } : { portfolio: point.portfolio, seq };
}

function countThatFit(points: readonly ResumePoint[]): number {
  const encoder = new TextEncoder();
  let bytes = 0;
  const firstOver = points.findIndex((point) => {
    bytes += encoder.encode(JSON.stringify(point)).length + 1;
    return bytes > RESUME_BYTES;
  });
  return firstOver < 0 ? points.length : firstOver;
}
