import { modulo } from "../calendar.js";
import { DAY, HOUR, MINUTE } from "../duration.js";

export const SLOT = 15 * MINUTE;
export const SLOTS_A_DAY = DAY / SLOT;
const SLOTS_A_WEEK = 7 * SLOTS_A_DAY;
const SATURDAY = 5 * SLOTS_A_DAY;
const FRIDAY_NOON = SATURDAY - (12 * HOUR) / SLOT;

/** A score is a byte: how often the slot has been open lately, from 1 to 255, or this if never seen. */
const UNSEEN = 0;
const ALWAYS = 255;
const HALF = 128;
/** Three days turn a slot, as after a change of the clocks. One stray print or two holidays running do not. */
const RATE = 0.25;
/** One quiet weekend shows that a market shuts for it, but a quiet Monday may be a holiday. */
const FIRST_WEEKEND_SCORE = 150;
const BRIEF_PAUSES = SLOTS_A_DAY + SLOTS_A_WEEK;
/** Each brief pause adds to a score that each stretch of trading wears down. One or two a day stay below `from`. */
const THIN = { longestPause: 3 * HOUR, aPause: 48, kept: 7 / 8, from: 72 };

/**
 * When an asset trades, by quarter-hours of local time, from its pauses. A pause of a day or more teaches
 * the week's pattern and a shorter one the day's, so that a change of hours need not be learned seven times.
 */
export class LearnedHours {
  /** Counts the changes of what `isOpen` says. */
  revision: number = 0;
  private seenSlots: number = 0;

  /** The day's scores, then the week's, then how often it has paused briefly of late. */
  constructor(readonly scores: Uint8Array = new Uint8Array(BRIEF_PAUSES + 1)) {}

  /** Learns from each slot that ends within `length` after this time of the week. */
  observe(timeOfWeek: number, length: number, isQuiet: boolean): void {
    const isPause = this.isClosure(length, isQuiet);
    const isLongPause = isPause && length >= DAY;
    // A pause of weeks is a dead feed or a suspension.
    if (isLongPause && length > 5 * DAY) return;
    const first = Math.floor(timeOfWeek / SLOT);
    const last = Math.min(Math.floor((timeOfWeek + length) / SLOT), first + SLOTS_A_WEEK);
    for (let each = first; each < last; each++) {
      const slot = each % SLOTS_A_WEEK;
      const atFirst = slot >= FRIDAY_NOON ? FIRST_WEEKEND_SCORE : ALWAYS;
      this.learn(SLOTS_A_DAY + slot, !isLongPause, atFirst);
      if (!isLongPause) this.learn(slot % SLOTS_A_DAY, !isPause, isPause ? FIRST_WEEKEND_SCORE : ALWAYS);
    }
  }

  /** Until a weekend has been seen, only a market that never pauses for long is taken to trade through it. */
  isOpen(timeOfWeek: number): boolean {
    const slot = Math.floor(modulo(timeOfWeek / SLOT, SLOTS_A_WEEK));
    const ofWeek = this.scores[SLOTS_A_DAY + slot]!;
    if (isClosed(this.scores[slot % SLOTS_A_DAY]!) || isClosed(ofWeek)) return false;
    return ofWeek !== UNSEEN || slot < SATURDAY || !this.pausesDaily();
  }

  /** Whether every time of day has been seen. */
  get hasSeenADay(): boolean {
    while (this.seenSlots < SLOTS_A_DAY && this.scores[this.seenSlots] !== UNSEEN) this.seenSlots++;
    return this.seenSlots === SLOTS_A_DAY;
  }

  /** A brief pause is a lunch or a maintenance break, unless the asset trades so thinly that it has many. */
  private isClosure(length: number, isQuiet: boolean): boolean {
    const recent = this.scores[BRIEF_PAUSES]!;
    if (!isQuiet) this.scores[BRIEF_PAUSES] = Math.floor(THIN.kept * recent);
    else if (length < THIN.longestPause) this.scores[BRIEF_PAUSES] = Math.min(recent + THIN.aPause, ALWAYS);
    return isQuiet && (length >= THIN.longestPause || recent < THIN.from);
  }

  private pausesDaily(): boolean {
    return this.scores.subarray(0, SLOTS_A_DAY).some(isClosed);
  }

  private learn(place: number, isOpen: boolean, atFirst: number): void {
    const before = this.scores[place]!;
    const from = before === UNSEEN ? atFirst : before;
    const after = isOpen ? Math.ceil(from + RATE * (ALWAYS - from)) : Math.ceil((1 - RATE) * from);
    this.scores[place] = after;
    if (before === UNSEEN || isClosed(before) !== isClosed(after)) this.revision++;
  }
}

function isClosed(score: number): boolean {
  return score !== UNSEEN && score < HALF;
}
