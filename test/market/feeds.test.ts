import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { createTickDecoder, encodeTick, FEED_FORMATS, feedSettingsSchema } from "../../src/market/feeds.js";
import { parseTickTime } from "../../src/market/parse-time.js";

const TIME = Date.UTC(2024, 2, 15, 14, 30, 5, 123);
const ISO = "2024-03-15T14:30:05.123Z";
const tick = { asset: "IBM", time: TIME, price: 181.5 };

function decode(message, settings, envelope) {
  const decoded = [];
  const text = typeof message === "string" ? message : JSON.stringify(message);
  createTickDecoder(feedSettingsSchema.parse(settings)).decodeText(text, decoded, envelope);
  return decoded;
}

describe("a tick's time", () => {
  it.each([
    TIME,
    TIME / 1000,
    TIME * 1000,
    `${TIME}000000`,
    `${TIME / 1000}`,
    ISO,
    "2024-03-15 14:30:05.123",
    "2024-03-15T20:00:05,123+05:30",
    "2024-03-15T09:30:05.123-05",
    "20240315T143005.123Z",
  ])("written %s is the same instant", (time) => expect(parseTickTime(time)).toBe(TIME));

  it("keeps a fraction of a millisecond, the same in every spelling", () => {
    for (const time of [
      "2024-03-15T14:30:05.123456Z",
      "2024-03-15T14:30:05.123456001Z",
      TIME * 1000 + 456,
      `${TIME}456000`,
      1710513005.123456,
    ]) {
      expect(parseTickTime(time)).toBe(1710513005123.456);
    }
  });

  it.each([
    ...[
      "2023-02-29",
      "1900-02-29",
      "2024-04-31",
      "2024-13-01",
      "2024-00-10",
      "0001-01-01T00:00:00Z",
      "2024-03-15T24:01",
    ],
    ...[
      "2024-03-15T10:60",
      "2024-03-15T10",
      "2024-03-15T10:00:00.Z",
      "2024-03-15T10:00+25:00",
      "2024-03-15T10:00Zoo",
    ],
    ...["03/15/2024", "March 15", "", " ", "0x10", 0, -1, 1e20, true, null],
  ])("written %j is refused", (time) => expect(parseTickTime(time)).toBeNaN());

  it("agrees with Date from the year 1000 to 9999", () => {
    const dates = fc.date({ min: new Date("1000-01-01"), max: new Date("9999-12-31"), noInvalidDate: true });
    fc.assert(
      fc.property(dates, (date) => parseTickTime(date.toISOString()) === date.getTime()),
      { seed: 1, numRuns: 5000 },
    );
  });
});

describe("the decoder", () => {
  it.each([
    ["numbers as text", { asset: "IBM", time: `${TIME}`, price: "1.815e2" }],
    ["bid and ask", { asset: "IBM", time: ISO, price: null, bid: 181, ask: "182" }],
    ["an array, and fields of no use", [{ ...tick, size: 5, op: "refit", venue: { id: 1 } }]],
    ["a byte-order mark", `\ufeff${JSON.stringify(tick)}`],
  ])("reads %s", (_, message) => expect(decode(message)).toEqual([tick]));

  it("takes a missing asset and time, and only those, from the record", () => {
    expect(decode({ price: 181.5 }, {}, { key: "IBM", timestamp: TIME })).toEqual([tick]);
    expect(decode(tick, {}, { key: "other", timestamp: TIME + 1 })).toEqual([tick]);
  });

  it.each(["BTC/USD", "^GSPC", "__proto__", "<b>", "日経 225", "💎", 7203])("takes the name %s", (asset) => {
    expect(decode({ ...tick, asset })[0].asset).toBe(String(asset));
  });

  it("keeps covariates under any name, and leaves out a null one", () => {
    const [{ covariates }] = decode(
      `{"asset":"A","time":${TIME},"price":1,"covariates":{"__proto__":"-2","oil":null}}`,
    );
    expect(Object.entries(covariates)).toEqual([["__proto__", -2]]);
  });

  it.each([
    [
      "malformed",
      [
        '{"asset":',
        "",
        "null",
        "7",
        [[tick]],
        { ...tick, covariates: [1] },
        { ...tick, covariates: { vix: "high" } },
      ],
    ],
    [
      "missing-field",
      [{}, { ...tick, asset: null }, { ...tick, time: undefined }, { ...tick, price: undefined, bid: 1 }],
    ],
    [
      "bad-asset",
      ["", " ", "a\nb", "a\0", "a\x85", "\ud800", "x".repeat(129), 1.5, 2 ** 60, {}, true].map((asset) => ({
        ...tick,
        asset,
      })),
    ],
    ["bad-time", ["soon", 0, {}].map((time) => ({ ...tick, time }))],
    [
      "bad-price",
      [0, -1, "", "NaN", "Infinity", "0x10", "1,5", true, [5], 1e300, 1e-300].map((price) => ({
        ...tick,
        price,
      })),
    ],
    ["too-large", [{ ...tick, note: "é".repeat(600_000) }, `${"[".repeat(100_000)}${"]".repeat(100_000)}`]],
  ])("refuses as %s, keeping a bounded copy", (reason, messages) => {
    for (const message of messages) {
      const decoded = decode(message);
      expect(decoded).toMatchObject([{ op: "unreadable", reason }]);
      expect(decoded[0].message.length).toBeLessThan(1002);
    }
  });

  it("names the field, value and asset of a refusal, and reads on", () => {
    const detail = /^"price" is not a positive number: -1; .* "changes: absolute"$/;
    const refused = { detail: expect.stringMatching(detail), asset: "IBM" };
    expect(decode([{ ...tick, price: -1 }, tick])).toMatchObject([refused, tick]);
  });

  it.each([TIME + 0.25, Date.UTC(1950, 0, 3), 0, Date.UTC(1972, 0, 3)])(
    "reads back what encodeTick wrote at %d",
    (time) => {
      const sent = { ...tick, time, covariates: { vix: 20 } };
      expect(decode(encodeTick(sent))).toEqual([sent]);
    },
  );

  it("never throws, and never gives a number that is not finite", () => {
    const field = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constantFrom(TIME, ISO, "IBM", 1e308, "1e999"));
    const keys = ["asset", "time", "price", "bid", "ask", "covariates", "data", "s", "p", "T"];
    const record = fc.dictionary(fc.constantFrom(...keys), field);
    const message = fc.oneof(
      fc.string(),
      fc.jsonValue(),
      record.map((fields) => ({ ...tick, ...fields })),
      fc.array(record),
    );
    const property = fc.property(message, fc.constantFrom(...FEED_FORMATS), (value, format) =>
      decode(value, { format }).every((item) =>
        item.op
          ? typeof item.message === "string"
          : item.price > 0 &&
            [item.time, item.price, ...Object.values(item.covariates ?? {})].every(Number.isFinite),
      ),
    );
    fc.assert(property, { seed: 3, numRuns: 1500 });
  });
});

describe("a named feed", () => {
  const binance = { e: "trade", E: TIME + 9, s: "IBM", t: 12345, p: "181.5", T: TIME };
  const feeds = [
    [
      "coinbase",
      { type: "match", product_id: "IBM", price: "181.5", time: ISO },
      [{ type: "heartbeat" }, { type: "open", product_id: "IBM", price: "1", time: ISO }],
    ],
    [
      "kraken",
      { channel: "trade", type: "update", data: [{ symbol: "IBM", price: 181.5, timestamp: ISO }] },
      [{ channel: "heartbeat" }, { method: "subscribe", success: true }],
    ],
    [
      "binance",
      binance,
      [
        { result: null, id: 1 },
        { e: "24hrTicker", s: "IBM", p: "0.5" },
      ],
    ],
    [
      "binance",
      { stream: "ibm@trade", data: binance },
      [{ stream: "ibm@depth", data: { e: "depthUpdate" } }],
    ],
    [
      "polygon",
      [{ ev: "status" }, { ev: "T", sym: "IBM", s: 100, p: 181.5, t: TIME }],
      [[{ ev: "Q", sym: "IBM" }]],
    ],
  ];

  it.each(feeds)(
    "%s gives its trades, ignores its other messages and refuses junk",
    (format, trade, others) => {
      expect(decode(trade, { format })).toEqual([tick]);
      expect(others.flatMap((message) => decode(message, { format }))).toEqual([]);
      expect(decode({ hello: 1 }, { format })).toMatchObject([{ reason: "missing-field" }]);
    },
  );
});

describe("a field mapping", () => {
  const fields = {
    records: "body.trades",
    asset: "body.id",
    time: "at",
    price: "fill.px",
    where: { kind: "trade" },
  };

  it("follows paths in each record and then in its message", () => {
    const body = { id: "IBM", trades: [{ at: ISO, fill: { px: 181.5 } }, { at: ISO }] };
    expect(decode({ kind: "trade", body }, { fields })).toMatchObject([
      tick,
      { detail: '"fill.px" is missing' },
    ]);
    expect(decode({ kind: "ping" }, { fields })).toEqual([]);
  });

  it("reads records that are arrays", () => {
    const settings = { fields: { asset: "0", time: "1", price: "2" } };
    const record = ["IBM", TIME, 181.5];
    expect([record, [record, record]].flatMap((message) => decode(message, settings))).toEqual([
      tick,
      tick,
      tick,
    ]);
  });

  it("cannot be combined with a named format", () => {
    expect(() => feedSettingsSchema.parse({ format: "kraken", fields })).toThrow("not both");
  });
});
