import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { BlockList, isIP } from "node:net";
import { InputError } from "../../input-error.js";
import { quote } from "../../market/tick-checks.js";
import { tokenInProtocols } from "../handshake.js";
import type { ServerSettings } from "../settings.js";
import { HttpError } from "./http-error.js";

/**
 * The access that a route needs. `probe` is open to all. `page` holds no data, so it needs no token. `stream`
 * is a read over WebSocket, which a page from another site could also open.
 */
export type Need = "probe" | "page" | "read" | "stream" | "write";

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet("127.0.0.0", 8);
LOOPBACK.addAddress("::1", "ipv6");

export function checkExposure({ tokens, allowAnonymous, host }: ServerSettings): void {
  if (tokens.read.length + tokens.write.length > 0 || allowAnonymous || isLoopback(host)) return;
  throw new InputError(
    `listening on ${host} would open the service to the network without tokens: ` +
      "set server.tokens.read or server.tokens.write, or opt out with server.allowAnonymous",
  );
}

/** Decides who may do what. */
export class Access {
  private readers: readonly Buffer[] = [];
  private writers: readonly Buffer[] = [];

  constructor(private settings: ServerSettings) {
    this.use(settings);
  }

  use(settings: ServerSettings): void {
    checkExposure(settings);
    this.settings = settings;
    this.writers = settings.tokens.write.map(digest);
    this.readers = [...settings.tokens.read.map(digest), ...this.writers];
  }

  /** Throws an `HttpError` unless the request may go on. */
  check(headers: IncomingHttpHeaders, need: Need): void {
    if (need === "probe") return;
    if (this.readers.length === 0) this.checkHost(headers.host ?? "");
    if (need === "stream" || need === "write") this.checkOrigin(headers);
    if (need !== "page" && this.readers.length > 0) this.checkToken(headers, need);
  }

  isListedOrigin(origin: string | undefined): origin is string {
    return origin !== undefined && this.settings.allowedOrigins.includes(origin);
  }

  /** Stops DNS rebinding, in which a page's own domain is pointed at this service. */
  private checkHost(host: string): void {
    const name = host.replace(/:\d*$/, "").toLowerCase();
    if (name === "localhost" || isIP(name.replace(/^\[(.*)\]$/, "$1")) !== 0) return;
    if (this.settings.allowedHosts.some((allowed) => allowed.toLowerCase() === name)) return;
    throw new HttpError(403, `the host ${quote(name)} is not in server.allowedHosts`);
  }

  private checkOrigin({ origin, host }: IncomingHttpHeaders): void {
    if (origin === undefined || this.isListedOrigin(origin)) return;
    if (URL.canParse(origin) && new URL(origin).host === host?.toLowerCase()) return;
    throw new HttpError(403, `the origin ${quote(origin)} is not in server.allowedOrigins`);
  }

  private checkToken(headers: IncomingHttpHeaders, need: Need): void {
    const token =
      /^Bearer +(\S+)$/i.exec(headers.authorization ?? "")?.[1] ??
      tokenInProtocols(headers["sec-websocket-protocol"] ?? "");
    if (token === undefined)
      throw new HttpError(401, "a token is needed: send Authorization: Bearer <token>");
    const offered = digest(token);
    if (!isAmong(offered, this.readers)) throw new HttpError(401, "the token is not known");
    if (need === "write" && !isAmong(offered, this.writers))
      throw new HttpError(403, "the token may only read");
  }
}

/**
 * Tokens are compared as digests of equal length, so that timing reveals nothing, not even a token's length.
 */
function digest(token: string): Buffer {
  return createHash("sha256").update(token).digest();
}

function isAmong(offered: Buffer, known: readonly Buffer[]): boolean {
  return known.filter((candidate) => timingSafeEqual(candidate, offered)).length > 0;
}

function isLoopback(host: string): boolean {
  const family = isIP(host);
  return family === 0 ? host === "localhost" : LOOPBACK.check(host, family === 6 ? "ipv6" : "ipv4");
}
