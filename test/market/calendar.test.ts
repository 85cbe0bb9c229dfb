import { describe, expect, it } from "vitest";
import { Calendar, sessionSchema } from "../../src/market/calendar.js";
import { parseDuration } from "../../src/market/duration.js";

const at = Date.parse;
const calendar = (bar, { sessions = [], ...rest } = {}) =>
  new Calendar({
    bar: parseDuration(bar),
    timeZone: "UTC",
    dayClose: "00:00",
    sessions: sessions.map((session) => sessionSchema.parse(session)),
    ...rest,
  });
const newYork = { timeZone: "America/New_York", sessions: [{ open: "09:30", close: "16:00" }] };

describe("bar ends", () => {
  it("puts a tick on the boundary in the bar that ends there", () => {
    expect(calendar("1m").barEnd(at("2024-01-02T10:01:00Z"))).toBe(at("2024-01-02T10:01:00Z"));
    expect(calendar("1m").barEnd(at("2024-01-02T10:01:00Z") + 0.25)).toBe(at("2024-01-02T10:02:00Z"));
    expect(calendar("1d").barEnd(at("1950-01-03"))).toBe(at("1950-01-03"));
  });

  it("closes a day at the local hour on both sides of a change of the clocks", () => {
    const days = calendar("1d", { timeZone: "America/New_York", dayClose: "16:00" });
    expect(days.barEnd(at("2024-03-08T15:00Z"))).toBe(at("2024-03-08T21:00Z"));
    expect(days.barEnd(at("2024-03-09T22:00Z"))).toBe(at("2024-03-10T20:00Z"));
    expect(days.barEnd(at("2024-11-03T20:30Z"))).toBe(at("2024-11-03T21:00Z"));
  });

  it.each(["01:30", "02:30", "00:00"])(
    "keeps every time inside its bar when days close at %s",
    (dayClose) => {
      const days = calendar("1d", { timeZone: "America/New_York", dayClose });
      for (const start of [at("2024-03-09"), at("2024-11-02")]) {
        let previous = 0;
        for (let time = start; time < start + 3 * 86_400_000; time += 600_000) {
          const end = days.barEnd(time);
          expect(end).toBeGreaterThanOrEqual(Math.max(time, previous));
          expect(days.barEnd(end)).toBe(end);
          previous = end;
        }
      }
    },
  );
});

describe("sessions", () => {
  it("follow daylight saving and include the opening and closing prints", () => {
    const market = calendar("1m", newYork);
    expect(market.isOpen(at("2024-03-08T13:30Z"))).toBe(false);
    expect(market.isOpen(at("2024-03-11T13:30Z"))).toBe(true);
    expect(market.isOpen(at("2024-03-11T20:00Z"))).toBe(true);
    expect(market.isOpen(at("2024-03-11T20:00:01Z"))).toBe(false);
    expect(market.isOpen(at("2024-03-09T16:00Z"))).toBe(false);
  });

  it("may run overnight, across the end of the week", () => {
    const market = calendar("1m", { sessions: [{ days: ["sun"], open: "22:00", close: "05:00" }] });
    expect(market.isOpen(at("2024-01-08T04:00Z"))).toBe(true);
    expect(market.isOpen(at("2024-01-09T04:00Z"))).toBe(false);
  });

  it("make Monday's first bar follow Friday's last", () => {
    expect(calendar("1m", newYork).nextBarEnd(at("2024-03-08T21:00Z"))).toBe(at("2024-03-11T13:31Z"));
  });

  it("give the opening bell the same minute of the week in winter and summer", () => {
    const market = calendar("1m", newYork);
    expect(market.minuteOfWeek(at("2024-01-08T14:30Z"))).toBe(570);
    expect(market.minuteOfWeek(at("2024-07-08T13:30Z"))).toBe(570);
  });
});
