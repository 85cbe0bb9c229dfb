import { completeBars, isFlat } from "../../portfolio/sample.js";
import type { Window } from "../state/window.js";

/** The window's columns, by member. */
export class MemberReturns {
  constructor(
    readonly members: readonly string[],
    readonly window: Window,
  ) {}

  /** Rows `from` to `to`, as far as they are held. All NaN for an asset that is no member. */
  sample(assets: readonly string[], from: number, to: number = this.window.total): Float64Array[] {
    const start = Math.max(from, this.window.first);
    return assets.map((asset) => {
      const column = this.members.indexOf(asset);
      return column < 0
        ? new Float64Array(to - start).fill(Number.NaN)
        : this.window.column(column, start, to);
    });
  }

  /** Takes over another history's rows. */
  copy(other: MemberReturns): void {
    const sample = other.sample(this.members, 0);
    for (let row = 0; row < sample[0]!.length; row++) {
      this.window.append(
        sample.map((series) => series[row]!),
        0,
      );
    }
  }

  /** As many members as move and share `minimum` of the rows since `from`, the best observed first. */
  usableMembers(from: number, minimum: number): string[] {
    const candidates = this.sample(this.members, from)
      .map((series, member) => ({ series, member, observed: series.filter((value) => !Number.isNaN(value)) }))
      .filter(({ observed }) => observed.length >= minimum)
      .sort((first, second) => second.observed.length - first.observed.length);
    const chosen: typeof candidates = [];
    // Zero where every chosen member was observed, and NaN elsewhere.
    let shared = candidates[0]?.series.map(() => 0) ?? new Float64Array(0);
    for (const candidate of candidates) {
      const narrowed = shared.map((mark, row) => mark * candidate.series[row]!);
      if (narrowed.filter((mark) => mark === 0).length < minimum) continue;
      shared = narrowed;
      chosen.push(candidate);
    }
    const sample = completeBars(chosen.map(({ series }) => series));
    const usable = new Set(chosen.filter((_, index) => !isFlat(sample[index]!)).map(({ member }) => member));
    return this.members.filter((_, member) => usable.has(member));
  }
}
