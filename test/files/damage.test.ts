import { describe, expect, it } from "vitest";
import { read } from "./samples.js";

const DAYS = Array.from({ length: 20 }, (_, index) => `2024-01-${10 + index}`);
const PRICES = DAYS.map((_, index) => 100 + ((7 * index) % 5) / 4);
const rows = (format) => DAYS.map((day, index) => format(day, PRICES[index]));
const plain = `date,close\n${rows((day, price) => `${day},${price}\n`).join("")}`;
/** UTF-8, but for each `~`, which becomes a byte that UTF-8 never uses. */
const withStrayBytes = (lines) =>
  Buffer.from(Buffer.from(`${lines.join("\n")}\n`).map((byte) => (byte === 0x7e ? 0xff : byte)));

describe("NUL padding", () => {
  it("is no part of a symbol, however much of it there is", async () => {
    const file = await read([
      "date,symbol,close",
      ...rows((day, price) => `${day},${"IBM".padEnd(8, "\0")},${price}\n${day},BRK.B\0\0\0,${2 * price}`),
    ]);
    expect(file.assets).toEqual(["IBM", "BRK.B"]);
    expect(file.ticks.filter(({ asset }) => asset === "IBM").map(({ price }) => price)).toEqual(PRICES);
  });

  it("is no part of a header, a date or a price", async () => {
    const pad = (...cells) => cells.map((cell) => String(cell).padEnd(12, "\0")).join();
    const file = await read([pad("date", "open", "close"), ...rows((day, price) => pad(day, 1, price))]);
    expect(file.prices).toEqual(PRICES);
  });

  it("fills the last block of a file without costing a row", async () => {
    const file = await read(plain.padEnd(4096, "\0"));
    expect(file.prices).toEqual(PRICES);
    expect(file.notes).toContain("no rows skipped");
  });

  it("does not join the digits on either side of a hole into one price", async () => {
    const file = await read(plain.replace("2024-01-10,100\n", `2024-01-10,10${"\0".repeat(64)}0.5\n`));
    expect(file.prices).toEqual(PRICES.slice(1));
    expect(file.notes).toContain("line 2");
  });

  it("does not make text of a binary file", async () => {
    const binary = Buffer.from(Array.from({ length: 2000 }, (_, index) => (index * 37) % 256));
    await expect(read(binary)).rejects.toThrow("this is not text");
    await expect(read(Buffer.alloc(2000))).rejects.toThrow(/not text|empty/);
  });
});

describe("a stray byte in UTF-8", () => {
  const japanese = ["日付,始値,終値,備考", ...rows((day, price) => `${day},1,${price},`)];

  it("leaves the other characters as they are", async () => {
    const file = await read(withStrayBytes(japanese.with(3, `${japanese[3]}~`)));
    expect(file.prices).toEqual(PRICES);
    expect(file.notes).toContain('"終値"');
  });

  it("costs only the row whose price it spoils", async () => {
    const file = await read(withStrayBytes(japanese.with(3, `${DAYS[2]},1,10~1,`)));
    expect(file.prices).toEqual(PRICES.toSpliced(2, 1));
    expect(file.notes).toContain("line 4");
  });

  it("is refused in a symbol, which would become another asset", async () => {
    const lines = ["date,symbol,close", ...rows((day, price) => `${day},Nestlé,${price}`)];
    await expect(read(withStrayBytes(lines.with(5, `${DAYS[4]},Nestl~,100`)))).rejects.toThrow(
      /line 6: .*--encoding/,
    );
  });
});

it("symbols in a code page that the headers do not give away ask for --encoding", async () => {
  const sumitomo = "\x8f\x5a\x97\x46";
  const lines = ["date,symbol,close", ...rows((day, price) => `${day},${sumitomo},${price}`)];
  const file = Buffer.from(lines.join("\n"), "latin1");
  await expect(read(file)).rejects.toThrow(/line 2: .*--encoding/);
  expect((await read(file, { encoding: "shift_jis" })).assets).toEqual(["住友"]);
});
