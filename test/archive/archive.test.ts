import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { pino } from "pino";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { Archive } from "../../src/archive/archive.js";
import { cellsOf, csvLine } from "../../src/archive/csv.js";
import { archiveSettingsSchema } from "../../src/archive/settings.js";
import { seededRandom } from "../../src/numerics/random.js";
import { range } from "../server/events.js";
import { scratchFolder } from "../support/cli.js";

const MIB = 1024 * 1024;
const DAY = 86_400_000;
const random = seededRandom("archive");

const forecast = (asset, seq, time = seq) => ({
  type: "forecast",
  asset,
  seq,
  asOf: new Date(time).toISOString(),
  figures: range(1, 20).map(random),
});

const batchOf = (events, position = "p", committedAt = Date.now()) => ({
  events: events.map((event) => ({ event, json: JSON.stringify(event), committedAt })),
  position,
});

function opener(settings = {}) {
  const { path, remove } = scratchFolder();
  onTestFinished(remove);
  const open = () => Archive.open(path, archiveSettingsSchema.parse(settings), pino({ level: "silent" }));
  const files = () =>
    readdirSync(path)
      .filter((name) => name.endsWith(".segment"))
      .map((name) => join(path, name));
  return { open, files };
}

async function readAll(archive, name, { from = -Infinity, to = Infinity, limit = 1000 } = {}) {
  const events = [];
  for (let after; after !== null; ) {
    const page = await archive.page({ table: "assets", name, from, to, limit, after, wants: () => true });
    expect(page.events.length).toBeLessThanOrEqual(limit);
    events.push(...page.events.map(({ json }) => JSON.parse(json)));
    after = page.next;
  }
  return events;
}

describe("the archive", () => {
  it("answers as a filter over all events would, from files and drafts, with repeats and in any order", async () => {
    // The last two names have the same 32-bit hash.
    const names = [...range(1, 200).map((each) => `A${each}`), "é\ud800", "costarring", "liquid"];
    const all = range(1, 40).flatMap((seq) =>
      names.map((name) => forecast(name, seq, 1000 * Math.floor(seq / 3))),
    );
    const { open, files } = opener({ diskBytes: 4 * MIB });
    const first = await open();
    await first.take(batchOf(all.slice(3000, 7000), "first"));
    await first.close();
    const archive = await open();
    expect(archive.position).toBe("first");
    await archive.take(batchOf([...all.slice(6500), ...all.slice(0, 3200)]));
    expect(files().length).toBeGreaterThan(5);
    const time = fc.integer({ min: -1, max: 14 }).map((second) => 1000 * second);
    const asked = fc.record({ from: time, to: time, limit: fc.integer({ min: 1, max: 45 }) });
    const check = fc.asyncProperty(fc.constantFrom(...names.slice(-5)), asked, async (name, span) => {
      const isIn = ({ asset, asOf }) =>
        asset === name && Date.parse(asOf) >= span.from && Date.parse(asOf) <= span.to;
      expect(await readAll(archive, name, span)).toEqual(all.filter(isIn));
    });
    await fc.assert(check, { seed: 1, numRuns: 60 });
    await archive.close();
  });

  it("stays within its cap by giving up the oldest events", async () => {
    const { open, files } = opener({ diskBytes: MIB });
    const archive = await open();
    await archive.take(batchOf(range(1, 12_000).map((seq) => forecast("A", seq))));
    await archive.close();
    const bytes = files().reduce((sum, file) => sum + statSync(file).size, 0);
    expect(bytes).toBeLessThanOrEqual(MIB);
    expect(bytes).toBeGreaterThan(0.85 * MIB);
    const kept = (await readAll(archive, "A")).map(({ seq }) => seq);
    expect(kept).toEqual(range(12_001 - kept.length, 12_000));
  });

  it("keeps an event for seven days from its publication, however old its price", async () => {
    vi.useFakeTimers({ toFake: ["Date"] });
    onTestFinished(() => void vi.useRealTimers());
    const { open } = opener();
    const seqsAfter = async (days, events = []) => {
      vi.setSystemTime(Date.now() + days * DAY);
      const archive = await open();
      await archive.take(batchOf(events));
      await archive.close();
      return (await readAll(archive, "A")).map(({ seq }) => seq);
    };
    await seqsAfter(0, [forecast("A", 1)]);
    expect(await seqsAfter(6.9, [forecast("A", 2)])).toEqual([1, 2]);
    expect(await seqsAfter(0.2)).toEqual([2]);
  });

  it("names a damaged file rather than answer with part of a span, and answers for other spans", async () => {
    const { open, files } = opener();
    for (const seq of [1, 2]) {
      const archive = await open();
      await archive.take(batchOf([forecast("A", seq)]));
      await archive.close();
    }
    const bytes = readFileSync(files()[0]);
    bytes[40] ^= 1;
    writeFileSync(files()[0], bytes);
    const archive = await open();
    await expect(readAll(archive, "A")).rejects.toThrow(files()[0]);
    expect(await readAll(archive, "A", { from: 2 })).toHaveLength(1);
    await archive.close();
  });
});

describe("CSV", () => {
  it("names a column by its path, and a list's items by what tells them apart", () => {
    const event = {
      outlook: [{ horizon: "1d", risk: [{ level: 0.99, long: { var: 1, es: null } }] }],
      missing: ["A"],
    };
    expect(Object.fromEntries(cellsOf(event))).toEqual({
      "outlook.1d.risk.0.99.long.var": 1,
      "outlook.1d.risk.0.99.long.es": null,
      missing: '["A"]',
    });
  });

  it("leaves numbers alone, and lets no text start a formula", () => {
    expect(csvLine([-1.5, null, "=1+1", "+A", "-B", "@C", " =D", "\tE", 'a,"b"', "x;=1", "BRK-B"])).toBe(
      `-1.5,,'=1+1,'+A,'-B,'@C,' =D,"'\tE","a,""b""","x;'=1",BRK-B\r\n`,
    );
  });
});
