import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { createTickDecoder } from "../../src/market/feeds.js";
import { decodeTickBody } from "../../src/server/http/tick-body.js";

const tick = (price) => ({ asset: "A", time: 1_700_000_000_000, price });
const [ONE, TWO] = [1, 2].map((price) => JSON.stringify(tick(price)));
const read = (body) => decodeTickBody(body, createTickDecoder()).map((input) => input.reason ?? input.price);

describe("a body of ticks", () => {
  it.each([
    ["an array", `[${ONE},${TWO}]`, [1, 2]],
    ["an indented array", JSON.stringify([tick(1), tick(2)], null, 2), [1, 2]],
    ["one indented object", JSON.stringify(tick(1), null, 2), [1]],
    ["lines with CRLF and blanks", `\r\n${ONE}\r\n\r\n${TWO}\r\n`, [1, 2]],
    ["lines that are arrays", `[${ONE}]\n[${TWO},${ONE}]`, [1, 2, 1]],
    ["a broken line among others", `${ONE}\n{"asset":"A\n${TWO}`, [1, "malformed", 2]],
    ["a broken first line", `{"asset":\n${TWO}`, ["malformed", 2]],
    ["a broken first line that opens an array", `[oops\n${TWO}`, ["malformed", 2]],
    ["a deep line among others", `${ONE}\n${"[".repeat(99)}${"]".repeat(99)}\n${TWO}`, [1, "too-large", 2]],
    [
      "an array with bad elements",
      `[${ONE},null,7,${JSON.stringify(tick(0))},${TWO}]`,
      [1, "malformed", "malformed", "bad-price", 2],
    ],
    [
      "an array with a deep element",
      `[${ONE},{"a":${"[".repeat(99)}${"]".repeat(99)}},${TWO}]`,
      [1, "too-large", 2],
    ],
    ["an indented array cut short", `[\n${ONE},\n${TWO}\n`, ["malformed"]],
    ["nothing but brackets", "[".repeat(5_000_000), ["malformed"]],
    ["brackets inside a name", JSON.stringify({ ...tick(1), asset: `\\"${"[".repeat(99)}` }), [1]],
    ["nothing", " \n", []],
    ["an empty array", "[]", []],
  ])("is read as %s", (_, body, expected) => {
    expect(read(body)).toEqual(expected);
  });

  it("is refused whole when it is a flood of unreadable lines", () => {
    expect(() => read("1\n".repeat(1_000_000))).toThrow(/more than 50000 messages are unreadable/);
  });

  it("gives only finite ticks and refusals, and never loses the good line at its end", () => {
    const spoilt = fc
      .tuple(fc.nat(ONE.length), fc.string())
      .map(([at, text]) => ONE.slice(0, at) + text + ONE.slice(at + 1));
    const line = fc.oneof(fc.string({ unit: "binary" }), fc.json(), spoilt);
    const property = fc.property(fc.array(line), (lines) => {
      const inputs = decodeTickBody([ONE, ...lines, TWO].join("\n"), createTickDecoder());
      expect(
        inputs.every(
          ({ op, time, price }) => op === "unreadable" || (price > 0 && Number.isFinite(time + price)),
        ),
      ).toBe(true);
      expect(inputs.at(-1)).toEqual(tick(2));
    });
    fc.assert(property, { seed: 2, numRuns: 300 });
  });
});
