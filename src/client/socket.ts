/** The part of a WebSocket that browsers, newer Node and the `ws` package share. */
export interface Socket {
  onopen: (() => void) | null;
  onmessage: ((message: { data: string }) => void) | null;
  onerror: (() => void) | null;
  onclose: ((closing: { code: number; reason: string }) => void) | null;
  send(text: string): void;
  close(): void;
  /** Only in `ws`, whose `close` would wait half a minute for a peer that has gone. */
  terminate?(): void;
}

export type SocketClass = new (url: string, protocols: string[]) => Socket;

/** Node 20 has no WebSocket of its own. */
export async function loadSocketClass(): Promise<SocketClass> {
  const { WebSocket: native } = globalThis as { WebSocket?: unknown };
  return (native ?? (await import("ws")).WebSocket) as SocketClass;
}

/** Closes a socket and ignores any later events from it. */
export function abandon(socket: Socket): void {
  socket.onopen = socket.onmessage = socket.onclose = null;
  // `ws` throws an error that has no listener.
  socket.onerror = () => {};
  if (socket.terminate) socket.terminate();
  else socket.close();
}
