import { IncomingMessage, STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import type { HttpError } from "./http-error.js";

export const STREAM_PATH = "/v1/stream";

/**
 * Node takes any request with an Upgrade header away from the routes, and Java's HTTP client offers HTTP/2
 * that way by default. With this class only a WebSocket's handshake counts as an upgrade.
 */
export class SelectiveRequest extends IncomingMessage {
  declare private offersUpgrade: boolean | null;

  get upgrade(): boolean {
    const isHandshake = (): boolean =>
      this.url?.split("?")[0] === STREAM_PATH && this.headers.upgrade?.toLowerCase() === "websocket";
    return this.offersUpgrade === true && isHandshake();
  }

  set upgrade(offered: boolean | null) {
    this.offersUpgrade = offered;
  }
}

/** Answers a handshake in plain HTTP, and hangs up. */
export function refuseUpgrade(socket: Duplex, { status, message, headers }: HttpError): void {
  const body = JSON.stringify({ error: message });
  const fields = {
    ...headers,
    connection: "close",
    "content-type": "application/json; charset=utf-8",
    "content-length": Buffer.byteLength(body),
  };
  const lines = Object.entries(fields).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${lines.join("")}\r\n${body}`, () =>
    socket.destroy(),
  );
}
