import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { createTickDecoder } from "../../src/market/feeds.js";
import { PlainTickReader } from "../../src/market/formats/plain-tick.js";

const RUNS = { seed: 1, numRuns: 5000 };
const reader = new PlainTickReader();
const read = (text) => reader.read(Buffer.from(text), 0, Buffer.byteLength(text));

const number = fc.oneof(
  { weight: 4, arbitrary: fc.stringMatching(/^[1-9]\d{0,12}(\.\d{1,6})?$/) },
  fc.stringMatching(/^0\.0{0,20}\d{1,18}$/),
  fc.stringMatching(/^-?\d{0,18}\.?\d{0,4}(e-?\d)?$/),
);
const name = fc.oneof(
  { weight: 3, arbitrary: fc.stringMatching(/^[!-~]{1,6}$/) },
  fc.string({ unit: "binary" }),
);
const message = fc
  .tuple(name, number, number, fc.constantFrom("", " "))
  .map(
    ([asset, time, price, gap]) =>
      `{"asset":${gap}"${asset}",${gap}"time":${gap}${time},${gap}"price":${gap}${price}}`,
  );

describe("a tick read from its bytes", () => {
  it("is taken as JavaScript and Python write it", () => {
    const tick = { asset: "BTC/USD", time: 1381152600123, price: 181.52 };
    expect(read(JSON.stringify(tick))).toEqual(tick);
    expect(read('{"asset": "BTC/USD", "time": 1381152600.123, "price": 181.52}')).toEqual(tick);
  });

  it("keeps apart more names than it has slots for", () => {
    const names = Array.from({ length: 150_000 }, (_, index) => `A${index}`);
    expect(names.filter((asset) => read(`{"asset":"${asset}","time":1,"price":1}`).asset !== asset)).toEqual(
      [],
    );
  });

  it("is what its text gives, whole or cut short or with a byte changed, amid other records", () => {
    const decoder = createTickDecoder();
    const damage = fc.option(fc.tuple(fc.nat(), fc.constantFrom(...Buffer.from('{}":, .0\\\0'), 255)), {
      freq: 2,
    });
    let taken = 0;
    const property = fc.property(
      message,
      damage,
      fc.constantFrom(0, 0, 0, 1, 9, 30, 999),
      (text, change, cut) => {
        const bytes = Buffer.from(text);
        if (change) bytes[change[0] % bytes.length] = change[1];
        const data = Buffer.concat([Buffer.from("1}"), bytes, Buffer.from('","time":1,"price":1}')]);
        const end = 2 + Math.max(0, bytes.length - cut);
        const [fast, plain] = [[], []];
        decoder.decodeBytes(data, 2, end, fast);
        decoder.decodeText(data.toString("utf8", 2, end), plain);
        expect(fast).toEqual(plain);
        if (reader.read(data, 2, end)) taken++;
      },
    );
    fc.assert(property, RUNS);
    expect(taken).toBeGreaterThan(RUNS.numRuns / 20);
  });

  it("leaves a name that is too long to be refused", () => {
    const named = (length) => read(`{"asset":"${"A".repeat(length)}","time":1,"price":1}`);
    expect([named(128)?.asset.length, named(129)]).toEqual([128, null]);
  });
});
