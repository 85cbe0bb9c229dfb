// Free of imports, so that a browser bundle can use it.

export const STREAM_PROTOCOL = "tailwatch.v1";
const TOKEN_PREFIX = "bearer.";

/** The subprotocols that carry a token on a browser's WebSocket, which cannot set headers. */
export function streamProtocols(token?: string): string[] {
  if (!token) return [STREAM_PROTOCOL];
  const encoded = btoa(token).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return [STREAM_PROTOCOL, TOKEN_PREFIX + encoded];
}

/** The token in a Sec-WebSocket-Protocol header, if there is a readable one. */
export function tokenInProtocols(header: string): string | undefined {
  const offer = header.split(/\s*,\s*/).find((protocol) => protocol.startsWith(TOKEN_PREFIX));
  try {
    return offer && atob(offer.slice(TOKEN_PREFIX.length).replaceAll("-", "+").replaceAll("_", "/"));
  } catch {
    return undefined;
  }
}
