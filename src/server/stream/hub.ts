import type { IncomingMessage } from "node:http";
import { totalmem } from "node:os";
import type { Duplex } from "node:stream";
import { WebSocketServer } from "ws";
import { STREAM_PROTOCOL } from "../handshake.js";
import { HttpError } from "../http/http-error.js";
import type { ServerSettings } from "../settings.js";
import type { Entry } from "../view/event-history.js";
import type { View } from "../view/view.js";
import { type ClientHost, type DisconnectReason, StreamClient } from "./client.js";
import { type Chunk, chunksOf, textFrame } from "./frames.js";

const FAREWELL_MS = 3000;

/**
 * The limit on all sockets' backlogs together, of which each client is allowed an equal part. As much again
 * may wait in their queues, so clients can take a quarter of the memory at most.
 */
export function sharedBufferBytes(containerLimit: number | undefined, machine: number): number {
  return Math.min(containerLimit || machine, machine, 8 * 2 ** 30) / 8;
}

export interface HubOptions {
  readonly settings: ServerSettings;
  readonly view: View;
  isReady(): boolean;
  onConflated(): void;
  onDisconnect(reason: DisconnectReason): void;
}

/** The WebSocket clients, and the fan-out of the view's updates to them. */
export class Hub {
  private readonly clients: Set<StreamClient> = new Set();
  private readonly server: WebSocketServer;
  private readonly host: ClientHost;
  private readonly pulse: NodeJS.Timeout;

  constructor({ settings, view, isReady, onConflated, onDisconnect }: HubOptions) {
    const { limits } = settings;
    this.server = new WebSocketServer({
      noServer: true,
      maxPayload: limits.messageBytes,
      perMessageDeflate: false,
      // Pongs would pile up behind a client that pings but never reads.
      autoPong: false,
      // One message for each turn of the event loop, so that a burst from one client does not hold up the
      // rest.
      allowSynchronousEvents: false,
      handleProtocols: (offered) => (offered.has(STREAM_PROTOCOL) ? STREAM_PROTOCOL : false),
    });
    const shared = sharedBufferBytes(process.constrainedMemory(), totalmem());
    const allowance = (): number => Math.min(limits.clientBufferBytes, shared / this.clients.size);
    this.host = { view, limits, allowance, onConflated, onDisconnect };
    view.updates.subscribe((entries) => this.broadcast(entries));
    this.pulse = setInterval(() => {
      const [time, ready] = [new Date().toISOString(), isReady()];
      for (const client of this.clients) client.heartbeat(time, ready);
    }, settings.heartbeat).unref();
  }

  get size(): number {
    return this.clients.size;
  }

  /** Completes the handshake of a request that may read. Throws an `HttpError` if there is no room. */
  accept(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const { connections } = this.host.limits;
    if (this.clients.size >= connections) {
      throw new HttpError(503, `the limit of ${connections} WebSocket clients is reached`);
    }
    this.server.handleUpgrade(request, socket, head, (webSocket) => {
      const client = new StreamClient(webSocket, socket, this.host);
      this.clients.add(client);
      webSocket.on("close", () => this.clients.delete(client));
    });
  }

  /** Sends what is still queued, closes each WebSocket, and cuts off clients that do not answer the close. */
  async close(): Promise<void> {
    clearInterval(this.pulse);
    for (const client of this.clients) client.disconnect("shutdown");
    const deadline = setTimeout(() => {
      for (const client of this.clients) client.terminate();
    }, FAREWELL_MS);
    await new Promise((resolve) => this.server.close(resolve));
    clearTimeout(deadline);
  }

  /** Each event is framed once, and clients that want the same events share the same buffers. */
  private broadcast(entries: readonly Entry[]): void {
    const frames = new Map<Entry, Buffer>();
    const frameOf = (entry: Entry): Buffer => {
      if (!frames.has(entry)) frames.set(entry, textFrame(entry.json));
      return frames.get(entry)!;
    };
    const bySignature = new Map<string, readonly Chunk[]>();
    for (const client of this.clients) {
      if (!client.open) continue;
      let chunks = bySignature.get(client.signature);
      if (!chunks) {
        chunks = chunksOf(
          entries.filter((entry) => client.wants(entry)),
          frameOf,
        );
        bySignature.set(client.signature, chunks);
      }
      for (const chunk of chunks) client.sendQueue.sendLive(chunk);
    }
  }
}
