import { describe, expect, it } from "vitest";
import { streamProtocols } from "../../src/server/handshake.js";
import { Access } from "../../src/server/http/access.js";
import { serverSettingsSchema } from "../../src/server/settings.js";

const [READ, WRITE] = ["read-token-0123456789", "write/token+with=odd,characters??>"];
const tokens = { read: [READ], write: [WRITE] };
const accessOf = (settings) => new Access(serverSettingsSchema.parse(settings));

function statusOf(settings, headers, need) {
  try {
    accessOf(settings).check({ host: "localhost:8080", ...headers }, need);
    return 200;
  } catch (error) {
    return error.status;
  }
}

describe("access", () => {
  it.each(["0.0.0.0", "::", "192.0.2.1", "risk.example", "127.example"])(
    "refuses %s without tokens or the opt-out",
    (host) => {
      expect(() => accessOf({ host })).toThrow(/server\.tokens.*server\.allowAnonymous/);
      expect(() => [accessOf({ host, tokens }), accessOf({ host, allowAnonymous: true })]).not.toThrow();
    },
  );

  it.each(["127.0.0.1", "127.1.2.3", "::1", "localhost"])("needs neither on %s", (host) => {
    expect(() => accessOf({ host })).not.toThrow();
  });

  it.each([
    [undefined, "read", 401],
    [undefined, "stream", 401],
    [undefined, "page", 200],
    [undefined, "probe", 200],
    [READ.slice(0, -1), "read", 401],
    [READ, "read", 200],
    [READ, "write", 403],
    [WRITE, "read", 200],
    [WRITE, "write", 200],
  ])("answers the token %s on a %s with %i", (token, need, status) => {
    expect(statusOf({ tokens }, { authorization: token && `Bearer ${token}` }, need)).toBe(status);
  });

  it("takes a token from a browser's subprotocols", () => {
    const offer = (protocols) => statusOf({ tokens }, { "sec-websocket-protocol": protocols }, "stream");
    expect(offer(streamProtocols(WRITE).join(", "))).toBe(200);
    expect(offer("tailwatch.v1, bearer.%%%")).toBe(401);
  });

  it("lets nobody write when there are only read tokens, even with the opt-out", () => {
    expect(statusOf({ tokens: { read: [READ] }, allowAnonymous: true }, {}, "write")).toBe(401);
  });

  it.each([
    ["http://localhost:8080", 200],
    ["https://desk.example", 200],
    ["http://localhost:3000", 403],
    ["https://desk.example.net", 403],
    ["null", 403],
  ])("answers writes and streams from the origin %s with %i", (origin, status) => {
    const settings = { allowedOrigins: ["https://desk.example"] };
    expect(["write", "stream"].map((need) => statusOf(settings, { origin }, need))).toEqual([status, status]);
  });

  it.each([
    ["127.0.0.1:1", 200],
    ["[::1]:8080", 200],
    ["Tailwatch:8080", 200],
    ["rebound.example:8080", 403],
    ["localhost.example", 403],
    [undefined, 403],
  ])("answers the host %s with %i when there are no tokens", (host, status) => {
    expect(statusOf({ allowedHosts: ["tailwatch"] }, { host }, "read")).toBe(status);
    expect(statusOf({ tokens }, { host, authorization: `Bearer ${READ}` }, "read")).toBe(200);
  });
});
