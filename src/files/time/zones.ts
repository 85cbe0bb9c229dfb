import { InputError } from "../../input-error.js";
import { DAY, HOUR, MINUTE } from "../../market/duration.js";
import { timeZoneSchema, Zone } from "../../market/zone.js";

/** A fixed offset in milliseconds, or a zone whose clocks may change. */
export type FileZone = number | Zone;

const OFFSET = /^(?:UTC|GMT|Z)?\s*(?:([+-])(\d\d?)(?::?([0-5]\d))?)?(?:\s*[([].*[)\]]|\s+[A-Z]{3,4})?$/i;
const OFFSET_HOURS: ReadonlyMap<string, number> = new Map(
  Object.entries({
    ...{ EST: -5, EDT: -4, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7, BST: 1, WET: 0, WEST: 1 },
    ...{ CET: 1, CEST: 2, MEZ: 1, MESZ: 2, EET: 2, EEST: 3, MSK: 3, HKT: 8, SGT: 8, JST: 9, KST: 9 },
    ...{ AEST: 10, AEDT: 11 },
  }),
);
const REGIONS: ReadonlyMap<string, string> = new Map([
  ["ET", "America/New_York"],
  ["CT", "America/Chicago"],
  ["PT", "America/Los_Angeles"],
]);
/** For a whole file, these mean local time all year round, as they do in the IANA database. */
const FILE_REGIONS: ReadonlyMap<string, string> = new Map([
  ["CET", "Europe/Paris"],
  ["MEZ", "Europe/Paris"],
  ["EET", "Europe/Athens"],
]);
/** Chicago, China or Cuba; India, Israel or Ireland. */
const AMBIGUOUS = /^(?:CST|IST)$/i;
/** How far a feed's times may step back without it meaning that the clocks went back. */
const JITTER = 5 * MINUTE;

/** `+01:00`, `GMT-5`, `CEST` or `Asia/Tokyo`; null for anything else. */
export function parseZone(text: string): FileZone | null {
  const hours = OFFSET_HOURS.get(text.toUpperCase());
  if (hours !== undefined) return hours * HOUR;
  const offset = OFFSET.exec(text);
  if (offset) {
    const size = Number(offset[2] ?? 0) * HOUR + Number(offset[3] ?? 0) * MINUTE;
    return size > 18 * HOUR ? null : size * (offset[1] === "-" ? -1 : 1);
  }
  const name = REGIONS.get(text) ?? text;
  return name.includes("/") && timeZoneSchema.safeParse(name).success ? new Zone(name) : null;
}

/** The name of the zone in a header such as `Time (EET)`. */
export function zoneInHeader(header: string): string | undefined {
  const words = header.match(/(?:UTC|GMT)[+-][\d:]+|[A-Za-z]+\/[A-Za-z_]+|[A-Za-z]+/g) ?? [];
  // A header's EST is New York's clock; `--file-zone EST` is five hours behind UTC all year.
  return words.map((word) => (word === "EST" ? "ET" : word)).find((word) => parseZone(word) !== null);
}

/** Looks up the zone written after a time, with `fileZone` for a time that has none. */
export function zoneLookup(fileZone: string | undefined): (written: string) => FileZone | null {
  const fallback =
    fileZone === undefined ? 0 : parseZone(FILE_REGIONS.get(fileZone.toUpperCase()) ?? fileZone);
  if (fallback === null) {
    throw new InputError(`--file-zone "${fileZone}" is unknown; give one such as America/New_York or +02:00`);
  }
  const known = new Map<string, FileZone | null>([["", fallback]]);
  return (written) => {
    let zone = known.get(written);
    if (zone !== undefined) return zone;
    if (AMBIGUOUS.test(written) && fileZone === undefined) {
      throw new InputError(`"${written}" names several time zones; say which with --file-zone`);
    }
    zone = AMBIGUOUS.test(written) ? fallback : parseZone(written);
    if (known.size < 1000) known.set(written, zone);
    return zone;
  };
}

/** Turns one asset's wall times into UTC. The rows before it tell which of a repeated hour is meant. */
export class WallClock {
  private first: number = Number.NaN;
  private previous: number = Number.NaN;
  private step: number = 0;

  toUtc(local: number, zone: FileZone): number {
    if (typeof zone === "number") return local - zone;
    const earlier = zone.fromLocal(local);
    const later = zone.fromLocal(local + DAY) - DAY;
    const time = later > earlier && zone.toLocal(later) === local ? this.choose(earlier, later) : earlier;
    if (Number.isNaN(this.first)) this.first = time;
    this.step = Math.abs(time - this.previous);
    this.previous = time;
    return time;
  }

  private choose(earlier: number, later: number): number {
    // In hourly rows the same wall time twice is two hours; in ticks it is one instant.
    const slack = this.step >= later - earlier ? 0 : JITTER;
    if (this.previous < this.first) return later < this.previous + slack ? later : earlier;
    return earlier <= this.previous - slack ? later : earlier;
  }
}
