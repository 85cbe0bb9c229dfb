import type { RiskEvent } from "../engine/events/events.js";
import type { Span } from "./draft.js";
import { compareMarks, type Mark, orderOf } from "./places.js";

/** A page ends early when its text is longer than this. */
const PAGE_LENGTH = 16 * 1024 * 1024;

export interface Found extends Mark {
  readonly json: string;
}

export interface PageRequest extends Span {
  readonly limit: number;
  /** Where the page before ended. */
  readonly after: Mark | undefined;
}

/** Keeps the earliest of the events that are offered to it, in any order, and each of them once. */
export class Page {
  private found: Found[] = [];
  private length: number = 0;
  /** The earliest event known to lie beyond this page. */
  private beyond: Mark | undefined;

  constructor(private readonly request: PageRequest) {}

  offer(event: RiskEvent, json: string, time: number): void {
    const { from, to, after, limit } = this.request;
    if (!(time >= from && time <= to) || !this.needs({ from: time, to: time })) return;
    const found = { time, order: orderOf(event, json), json };
    if (after && compareMarks(found, after) <= 0) return;
    if (this.beyond && compareMarks(found, this.beyond) >= 0) return;
    this.length += json.length;
    if (this.found.push(found) > 2 * limit || this.length > 2 * PAGE_LENGTH) this.trim();
  }

  /** Whether events of this span could still belong on the page. */
  needs({ from, to }: Span): boolean {
    return from <= (this.beyond?.time ?? Infinity) && to >= (this.request.after?.time ?? -Infinity);
  }

  /** `next` is null on the last page. */
  finish(): { events: Found[]; next: Mark | null } {
    this.trim();
    return { events: this.found, next: this.beyond ? this.found.at(-1)! : null };
  }

  private trim(): void {
    const kept: Found[] = [];
    this.length = 0;
    for (const found of this.found.sort(compareMarks)) {
      if (kept.length > 0 && compareMarks(found, kept.at(-1)!) === 0) continue;
      if (kept.length === this.request.limit || this.length > PAGE_LENGTH) {
        this.beyond = found;
        break;
      }
      kept.push(found);
      this.length += found.json.length;
    }
    this.found = kept;
  }
}
