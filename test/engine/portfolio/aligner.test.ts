import { describe, expect, it } from "vitest";
import { Aligner } from "../../../src/engine/portfolio/aligner.js";

const bar = (asset, end, change = 0, arrivedAt = 0) => ({ asset, end, return: change, arrivedAt });

/** After a bar at 0 that every member had. */
function started(members = "AB") {
  const aligner = new Aligner("book", [...members]);
  aligner.startAfter(0);
  for (const member of members) aligner.resume(member, [], true);
  return aligner;
}

function take(aligner, ...bars) {
  for (const each of bars) aligner.add(each);
  return aligner.take(0);
}

describe("a member that pauses", () => {
  it("is learned as unmoved for nine bars, and as unknown from the tenth", () => {
    const aligner = started();
    const learned = Array.from({ length: 11 }, (_, index) => take(aligner, bar("A", index + 1)).returns[1]);
    expect(learned).toEqual([...new Array(9).fill(0), NaN, NaN]);
  });

  it("brings its whole gain back, and ten bars' share of its variance", () => {
    const aligner = started();
    for (let end = 1; end < 40; end++) take(aligner, bar("A", end));
    const { gains, returns } = take(aligner, bar("A", 40), bar("B", 40, Math.log(1.08)));
    expect(gains[1]).toBeCloseTo(0.08, 12);
    expect(returns[1]).toBeCloseTo(0.08 * Math.sqrt(10 / 40), 12);
    expect(take(aligner, bar("A", 41), bar("B", 41, Math.log(1.08))).returns[1]).toBeCloseTo(0.08, 12);
  });

  it.each([
    [9, 0.1],
    [10, 0],
  ])("for %d bars carries a late gain of 10%% as %d, once", (bars, gain) => {
    const aligner = started();
    for (let end = 1; end <= bars; end++) take(aligner, bar("A", end));
    aligner.add(bar("B", 1, null));
    expect(take(aligner, bar("B", bars, Math.log(1.1)), bar("B", 20)).gains[1]).toBeCloseTo(gain, 12);
    expect(take(aligner, bar("B", 21)).gains[1]).toBe(0);
  });
});

describe("aligned bars", () => {
  it("take a repeated bar once, and none from a stranger", () => {
    const aligner = started();
    const { gains } = take(aligner, bar("A", 1), bar("A", 1, 5), bar("Z", 1, 5), bar("B", 1));
    expect([...gains]).toEqual([0, 0]);
    expect(aligner.isEmpty).toBe(true);
    expect(aligner.deadline(30)).toBe(Infinity);
  });

  it("keep an absurd gain within single precision", () => {
    expect(take(started(), bar("A", 1, 200)).gains[0]).toBe(Math.expm1(30));
  });

  it("go on after a history, with its later bars before those that wait", () => {
    const aligner = new Aligner("book", ["A", "B"]);
    aligner.add(bar("A", 4));
    aligner.startAfter(2);
    aligner.resume("A", [bar("A", 3)], true);
    expect(aligner.isReady).toBe(false);
    // A bar from before the start is no gain of the portfolio's.
    aligner.resume("B", [], true);
    expect(take(aligner, bar("B", 2, 0.5), bar("B", 3))).toMatchObject({ end: 3, gains: { 1: 0 } });
  });

  it("of days leave a missing member and a holiday's repeated closes unobserved", () => {
    const aligner = started("ABC");
    const learned = (...bars) => {
      for (const each of bars) aligner.add(each);
      return Array.from(aligner.take(0, true).returns, Math.sign);
    };
    expect(learned(bar("A", 1, 0.01), bar("B", 1))).toEqual([1, 0, NaN]);
    expect(learned(bar("A", 2), bar("B", 2), bar("C", 2, 0.01))).toEqual([NaN, NaN, 1]);
  });

  it("wait from the latest arrival, and until the bar's end unless most members have it", () => {
    const aligner = started("ABCD");
    aligner.add(bar("A", 1000, 0, 100));
    aligner.add(bar("B", 1000, 0, 200));
    expect(aligner.deadline(30)).toBe(1000);
    aligner.add(bar("C", 2000, 0, 500));
    expect(aligner.deadline(30)).toBe(230);
    aligner.add(bar("D", 2000, 0, 500));
    aligner.take(1990);
    expect(aligner.deadline(30)).toBe(2020);
  });

  it.each([
    [2, 100_000],
    [200, 10_000],
  ])("of %d members wait for at most %d bars", (count, room) => {
    const aligner = started(Array.from({ length: count }, (_, index) => `M${index}`));
    for (let end = 1; end <= room; end++) aligner.add(bar("M0", end));
    expect(aligner.isReady).toBe(false);
    aligner.add(bar("M0", room + 1));
    expect(aligner.isReady).toBe(true);
    aligner.take(0);
    expect(aligner.isReady).toBe(false);
  });

  it("are stored while they wait, and deleted once taken", () => {
    const store = new Map();
    const commit = (aligner) => {
      const changes = [];
      const head = aligner.save(changes);
      for (const { key, value } of changes) value === null ? store.delete(key) : store.set(key, value);
      return head;
    };
    const first = started();
    for (let end = 1; end <= 2000; end++) first.add(bar("A", end, end / 1e6));
    const head = commit(first);
    expect(store.size).toBe(2);
    const second = new Aligner("book", ["A", "B"]);
    second.load(head, store, [0, 1], 0);
    for (let end = 1; end <= 2000; end++) {
      expect(second.take(0).gains[0]).toBe(Math.expm1(end / 1e6));
      commit(second);
      expect(store.size).toBe(2 - Math.floor(end / 1000));
    }
  });
});
