import type { Duplex } from "node:stream";
import type { WebSocket } from "ws";
import { InputError } from "../../input-error.js";
import { validate } from "../../validate.js";
import { parseJson } from "../http/json.js";
import { clientMessageSchema, idSchema, type Subscribe } from "../protocol.js";
import type { ServerSettings } from "../settings.js";
import type { Entry } from "../view/event-history.js";
import type { View } from "../view/view.js";
import { bookmarkAt } from "./bookmarks.js";
import { SendQueue } from "./send-queue.js";
import { Subscription } from "./subscription.js";

/** Wildcards are limited because each is tested against every event, whereas plain names are looked up. */
const MAX_WILDCARDS = 100;
const MESSAGES_PER_HEARTBEAT = 1000;
const SILENT_HEARTBEATS = 6;

const CLOSE_FRAMES = {
  shutdown: [1001, "the service is stopping"],
  flooding: [1008, "too many messages"],
  slow: [1013, "too slow: events were dropped, so reconnect and resume"],
  silent: [1013, "no answer to pings"],
} as const;

export type DisconnectReason = keyof typeof CLOSE_FRAMES;
export const DISCONNECT_REASONS = Object.keys(CLOSE_FRAMES) as DisconnectReason[];

export interface ClientHost {
  readonly view: View;
  readonly limits: ServerSettings["limits"];
  allowance(): number;
  onConflated(): void;
  onDisconnect(reason: DisconnectReason): void;
}

/** One WebSocket: its subscriptions, its limits and its signs of life. */
export class StreamClient {
  readonly sendQueue: SendQueue;
  /** Equal for clients that want the same events; empty for one that wants none. */
  signature: string = "";
  private readonly subscriptions: Map<Subscribe["id"], Subscription> = new Map();
  private wanted: readonly Subscription[] = [];
  private wantsBookmarks: boolean = false;
  private messages: number = 0;
  private silentHeartbeats: number = 0;

  constructor(
    private readonly webSocket: WebSocket,
    socket: Duplex,
    private readonly host: ClientHost,
  ) {
    this.sendQueue = new SendQueue(socket, {
      allowance: () => host.allowance(),
      onConflated: () => host.onConflated(),
      onOverflow: () => this.disconnect("slow"),
    });
    const onLife = (): void => {
      this.silentHeartbeats = 0;
    };
    // A ping waits behind the backlog, so a client that works through its backlog counts as alive too.
    socket.on("drain", () => this.sendQueue.congested && onLife());
    webSocket.on("pong", onLife);
    webSocket.on("ping", (data) => this.admitMessage() && !this.sendQueue.congested && webSocket.pong(data));
    webSocket.on("message", (data) => this.admitMessage() && this.receive(data.toString()));
    // ws has already sent the close code that names a breach of the protocol.
    webSocket.on("error", () => this.sendQueue.close());
    webSocket.on("close", () => this.sendQueue.close());
  }

  get open(): boolean {
    return this.webSocket.readyState === this.webSocket.OPEN;
  }

  wants(entry: Entry): boolean {
    return this.wanted.some((subscription) => subscription.wants(entry));
  }

  heartbeat(time: string, ready: boolean): void {
    if (!this.open) return;
    this.messages = 0;
    if (++this.silentHeartbeats > SILENT_HEARTBEATS) {
      this.disconnect("silent");
      this.terminate();
      return;
    }
    this.webSocket.ping();
    if (this.sendQueue.congested) return;
    this.sendQueue.sendControl({ type: "heartbeat", time, ready });
    // An instance that is cut off from its broker is not up to date.
    if (ready) this.sendBookmark();
  }

  disconnect(reason: DisconnectReason): void {
    if (!this.open) return;
    if (reason === "shutdown") this.sendQueue.finish();
    else this.sendQueue.close();
    const [code, farewell] = CLOSE_FRAMES[reason];
    this.webSocket.close(code, farewell);
    this.host.onDisconnect(reason);
  }

  terminate(): void {
    this.webSocket.terminate();
  }

  private admitMessage(): boolean {
    if (++this.messages > MESSAGES_PER_HEARTBEAT) this.disconnect("flooding");
    return this.open;
  }

  private receive(text: string): void {
    let value: unknown;
    try {
      value = parseJson(text, "the message");
      const message = validate(clientMessageSchema, value, "the message");
      if (message.op === "subscribe") this.subscribe(message);
      else this.unsubscribe(message.id);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const id = idSchema.safeParse((value as { id?: unknown } | null | undefined)?.id).data ?? null;
      this.sendQueue.sendControl({ type: "error", id, message: error.message });
    }
  }

  private subscribe(request: Subscribe): void {
    const subscription = new Subscription(request);
    this.checkLimits([...new Map(this.subscriptions).set(request.id, subscription).values()]);
    this.subscriptions.set(request.id, subscription);
    this.noteSubscriptions();
    const { failures, entries } = subscription.opening(request, this.host.view);
    this.sendQueue.sendControl({ type: "subscribed", id: request.id });
    for (const failure of failures) this.sendQueue.sendControl(failure);
    this.sendQueue.sendOpening(entries);
    this.wantsBookmarks ||= request.bookmark !== undefined;
    this.sendBookmark();
  }

  private sendBookmark(): void {
    if (this.wantsBookmarks)
      this.sendQueue.sendControl({ type: "bookmark", bookmark: bookmarkAt(Date.now()) });
  }

  private unsubscribe(id: Subscribe["id"]): void {
    if (!this.subscriptions.delete(id))
      throw new InputError(`there is no subscription ${JSON.stringify(id)}`);
    this.noteSubscriptions();
    this.sendQueue.sendControl({ type: "unsubscribed", id });
  }

  private checkLimits(subscriptions: readonly Subscription[]): void {
    const { limits } = this.host;
    const wildcards = subscriptions.reduce((sum, each) => sum + each.wildcards.length, 0);
    const patterns = subscriptions.reduce((sum, each) => sum + each.names.size, wildcards);
    const refuse = (what: string): never => {
      throw new InputError(`a connection may have at most ${what}`);
    };
    if (subscriptions.length > limits.subscriptions) refuse(`${limits.subscriptions} subscriptions`);
    if (patterns > limits.patterns) refuse(`${limits.patterns} asset names and patterns`);
    if (wildcards > MAX_WILDCARDS) refuse(`${MAX_WILDCARDS} patterns with *`);
  }

  private noteSubscriptions(): void {
    this.wanted = [...this.subscriptions.values()];
    this.signature = [...new Set(this.wanted.map((each) => each.signature))].sort().join();
  }
}
