import { describe, expect, it } from "vitest";
import { DAY, HOUR, MINUTE } from "../../src/market/duration.js";
import { read } from "./samples.js";

const table = (times, header = "time") => [
  `${header};close`,
  ...times.map((time, index) => `${time};${100.5 + index}`),
];
const timesOf = async (times, options, header) => (await read(table(times, header), options)).times();
const pad = (number) => String(number).padStart(2, "0");
const series = (start, step, count) =>
  Array.from({ length: count }, (_, index) => new Date(Date.parse(start) + index * step));

describe("a date", () => {
  it.each([
    ...[
      "2024-03-15",
      "2024/3/15",
      "2024.03.15",
      "20240315",
      "15/03/2024",
      "3/15/2024",
      "15.03.2024",
      "15-03-2024",
    ],
    ...["Mar 15, 2024", "15-MAR-24", "15MAR2024", "Friday, March 15th, 2024", "2024-Mar-15", "15. März 2024"],
    ...[
      "15 de marzo de 2024",
      "15 mars 2024",
      "15 марта 2024 г.",
      "2024年3月15日",
      "2024. 3. 15.",
      '="2024-03-15"',
    ],
    ...["45366", "1710460800", "1710460800000", "2024-03-15 00:00:00+09:00", "3/15/2024 12:00:00 AM"],
  ])("written %s is midnight UTC, whatever the file's zone", async (date) => {
    expect(await timesOf([date], { fileZone: "Asia/Tokyo" })).toEqual(["2024-03-15T00:00"]);
  });
});

describe("a time", () => {
  it.each([
    ...[
      "2024-03-15T14:30:05Z",
      "2024-03-15 14:30:05",
      "2024-03-15 10:30:05-04:00",
      "2024-03-15 20:00:05 +0530",
    ],
    ...[
      "20240315 143005",
      "20240315143005",
      "20240315T143005Z",
      "20240315-14:30:05.000",
      "20240315 143005000",
    ],
    ...[
      "3/15/2024 2:30:05 PM",
      "3/15/2024, 2:30:05\u202fp.m.",
      "15.03.2024 15:30:05.000 GMT+0100",
      "15.3.2024 14.30.05",
    ],
    ...["Fri, 15 Mar 2024 14:30:05 GMT", "Fri Mar 15 10:30:05 EDT 2024", "20240315 10:30:05 US/Eastern"],
    ...["Fri Mar 15 2024 15:30:05 GMT+0100 (Central European Time)", "14:30:05 15/03/2024", "45366.6042245"],
    ...["1710513005", "1710513005000", "1710513005000000", "1710513005000000000"],
  ])("written %s is read", async (time) => {
    expect(await timesOf([time])).toEqual(["2024-03-15T14:30:05"]);
  });

  it.each([
    ["Date;Time", "2024.03.15;9:30"],
    ["Time;Date", "9:30 AM;03/15/2024"],
    ["<DATE>;<TIME>", "20240315;093000"],
    ["date;time", "20240315;930"],
    ["Date;Time", "2024-03-15 00:00:00;09:30:00"],
    ["date;time;timezone", "2024-03-15;10:30;Europe/Paris"],
    ["Date;Timestamp", "2024-03-15;2024-03-15T09:30:00Z"],
    ["Time (EET)", "2024-03-15 11:30"],
  ])("is put together from %s", async (header, cells) => {
    expect(await timesOf([cells], {}, header)).toEqual(["2024-03-15T09:30"]);
  });

  it("keeps its microseconds in any spelling", async () => {
    for (const time of ["2024-03-15T14:30:00.000250Z", "15/03/2024 14:30:00,00025", "1710513000.00025"]) {
      expect((await read(table([time]))).ticks[0].time).toBe(1_710_513_000_000.25);
    }
  });

  it("within a second of midnight is not taken for a date", async () => {
    expect(await timesOf(["20240315 00:00:00.123"])).toEqual(["2024-03-15T00:00:00.123Z"]);
  });

  it("is a candle's closing time where the file has one", async () => {
    const candles = [0, 1, 2].map(
      (index) => `${1710513000000 + index * MINUTE},5,7,4,6,90,${1710513059999 + index * MINUTE}`,
    );
    expect((await read(candles)).times()[0]).toBe("2024-03-15T14:30:59.999Z");
  });

  it("in milliseconds is not taken for seconds around 1970", async () => {
    const days = series("1969-06-01", 30 * DAY, 50).map(Number);
    expect((await read(table(days))).ticks.map(({ time }) => time)).toEqual(days);
  });

  it("is left to the row's place in a file without times", async () => {
    const { times, notes } = await read(["close", "10.5", "11", "10.75"]);
    expect(times()).toEqual(["2000-01-01T00:00", "2000-01-02T00:00", "2000-01-03T00:00"]);
    expect(notes).toContain("no times");
  });
});

describe("day and month", () => {
  const dayFirst = (date) =>
    `${pad(date.getUTCDate())}/${pad(date.getUTCMonth() + 1)}/${date.getUTCFullYear()}`;

  it("are told apart by a row that is thousands of lines down", async () => {
    const minutes = series("2024-02-01", MINUTE, 13 * 1440);
    const { ticks, notes } = await read(
      table(minutes.map((date) => `${dayFirst(date)} ${date.toISOString().slice(11, 16)}`)),
    );
    expect(ticks.map(({ time }) => time)).toEqual(minutes.map(Number));
    expect(notes).toContain("day first");
  });

  it("are never guessed when no row tells", async () => {
    const dates = ["01/02/2024", "01/03/2024", "01/04/2024"];
    await expect(timesOf(dates)).rejects.toThrow(
      /line 2: the date "01\/02\/2024" is ambiguous.*--date-order dmy.*--date-order mdy/,
    );
    expect((await timesOf(dates, { dateOrder: "dmy" }))[0]).toBe("2024-02-01T00:00");
    expect((await timesOf(dates, { dateOrder: "mdy" }))[0]).toBe("2024-01-02T00:00");
  });

  it("are refused when rows disagree, as after a spreadsheet has been at them", async () => {
    await expect(timesOf(["13/01/2024", "14/01/2024", "01/15/2024"])).rejects.toThrow(/line 4.*--date-order/);
  });

  it("are not guessed for a few dates among ISO ones", async () => {
    const days = series("2000-01-01", DAY, 5000).map((date) => date.toISOString().slice(0, 10));
    await expect(timesOf([...days, "01/02/14"])).rejects.toThrow(/line 5002.*--date-order/);
  });

  it.each([
    ["dmy", (day, month, year) => `${day}/${month}/${year}`],
    ["mdy", (day, month, year) => `${month}/${day}/${year}`],
    ["ymd", (day, month, year) => `${year}/${month}/${day}`],
  ])("are found beside two-digit years in the order %s", async (_, spell) => {
    for (const start of ["2011-01-03", "1999-12-01"]) {
      const days = series(start, DAY, 90);
      const written = days.map((date) =>
        spell(pad(date.getUTCDate()), pad(date.getUTCMonth() + 1), pad(date.getUTCFullYear() % 100)),
      );
      expect((await read(table(written))).ticks.map(({ time }) => time)).toEqual(days.map(Number));
    }
  });
});

describe("--file-zone", () => {
  const wall = new Intl.DateTimeFormat("sv-SE", {
    timeZone: "America/New_York",
    dateStyle: "short",
    timeStyle: "short",
  });

  it.each([
    ["hourly", HOUR],
    ["half-hourly", 30 * MINUTE],
    ["minute", MINUTE],
  ])("follows %s rows through both changes of the clocks, in either direction", async (_, step) => {
    for (const start of ["2024-03-10T02:00Z", "2024-11-03T02:00Z"]) {
      const instants = series(start, step, (8 * HOUR) / step);
      const written = instants.map((date) => wall.format(date));
      for (const rows of [written, written.toReversed()]) {
        const { ticks } = await read(table(rows), { fileZone: "America/New_York" });
        expect(ticks.map(({ time }) => time)).toEqual(instants.map(Number));
      }
    }
  });

  it("follows summer time for CET, but not for EST", async () => {
    expect(await timesOf(["2024-07-01 12:00"], { fileZone: "CET" })).toEqual(["2024-07-01T10:00"]);
    expect(await timesOf(["2024-07-01 12:00"], { fileZone: "EST" })).toEqual(["2024-07-01T17:00"]);
  });

  it("leaves a time with its own offset alone", async () => {
    const times = await timesOf(["2024-03-15T10:00+01:00", "2024-03-15T12:00"], { fileZone: "+02:00" });
    expect(times).toEqual(["2024-03-15T09:00", "2024-03-15T10:00"]);
  });

  it("is asked for by an abbreviation that several zones share", async () => {
    await expect(timesOf(["2024-03-15 10:00 IST"])).rejects.toThrow(/"IST".*--file-zone/);
    expect(await timesOf(["2024-03-15 10:00 IST"], { fileZone: "Asia/Kolkata" })).toEqual([
      "2024-03-15T04:30",
    ]);
    await expect(timesOf(["2024-03-15 10:00"], { fileZone: "Mars/Base" })).rejects.toThrow(
      '"Mars/Base" is unknown',
    );
  });
});
