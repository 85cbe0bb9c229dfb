import { expect, it } from "vitest";
import { parseTickTime } from "../../src/market/parse-time.js";
import { Zone } from "../../src/market/zone.js";

it.each([
  ["Asia/Kolkata", "2024-06-01T00:00:00Z", "2024-06-01T05:30:00Z"],
  ["Europe/London", "2024-01-01T12:00:00Z", "2024-01-01T12:00:00Z"],
  ["Europe/Berlin", "2024-03-31T01:00:00Z", "2024-03-31T03:00:00Z"],
  ["Europe/Berlin", "2024-10-27T00:30:00Z", "2024-10-27T02:30:00Z"],
  ["Africa/Monrovia", "1970-01-01T12:00:00Z", "1970-01-01T11:15:30Z"],
])("in %s, %s is %s on the wall", (name, time, wall) => {
  const zone = new Zone(name);
  expect(zone.toLocal(Date.parse(time))).toBe(Date.parse(wall));
  expect(zone.fromLocal(Date.parse(wall))).toBe(Date.parse(time));
});

it.each([
  ["2016-12-31T23:59:60Z", Date.UTC(2017, 0, 1)],
  ["2024-01-01T24:00:00Z", Date.UTC(2024, 0, 2)],
  ["2024-01-01t09:30:00,5z", Date.UTC(2024, 0, 1, 9, 30, 0, 500)],
  ["2024-01-01T18:00+18:00", Date.UTC(2024, 0, 1)],
  [1e11 - 1, 1e14 - 1000],
  [1e11, 1e11],
  [1e14, 1e11],
  [1e17, 1e11],
])("the time %s is %d", (text, time) => {
  expect(parseTickTime(text)).toBe(time);
});

it.each([
  "2024-01-01T24:00:01Z",
  "2024-01-01T24:01:00Z",
  "2024-01-01T23:60:00Z",
  "2024-01-01T23:59:61Z",
  "2024-01/01",
  "2024-01-01x09:30",
  "2024-01-01T09:30:00x",
  "2024-01-01T09:30:00.Z",
  "2024-01-01T09:30+18:01",
  "2024-01-0:",
  "2024-01-1/",
  "2024-01-01T/9:30",
  "20:4-01-01",
  1e20,
])("%s is no time", (text) => {
  expect(parseTickTime(text)).toBeNaN();
});

it.each([1900, 2000, 2023, 2024])("each month of %d ends on its last day", (year) => {
  for (let month = 1; month <= 12; month++) {
    const last = new Date(Date.UTC(year, month, 0));
    const dayOf = (day) => parseTickTime(`${last.toISOString().slice(0, 8)}${day}`);
    expect([dayOf(last.getUTCDate()), dayOf(last.getUTCDate() + 1)]).toEqual([last.getTime(), NaN]);
  }
});
