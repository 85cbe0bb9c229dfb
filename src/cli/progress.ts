export interface Progress {
  update(text: string): void;
  done(): void;
}

const REDRAW_MS = 100;
const CLEAR_LINE = "\r\x1b[K";

/** One line on stderr that is rewritten in place, and only on a terminal. */
export function showProgress(): Progress {
  let drawnAt = 0;
  return {
    update(text: string): void {
      if (!process.stderr.isTTY || Date.now() - drawnAt < REDRAW_MS) return;
      drawnAt = Date.now();
      process.stderr.write(CLEAR_LINE + text);
    },
    done(): void {
      if (drawnAt > 0) process.stderr.write(CLEAR_LINE);
    },
  };
}
