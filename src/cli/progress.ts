export interface Progress {
  /** For a count that changes often: redrawn a few times a second at most. */
  update(text: string): void;
  /** For the start of a long step: always drawn. */
  begin(text: string): void;
  done(): void;
}

const REDRAW_MS = 100;
const CLEAR_LINE = "\r\x1b[K";

/** One line on stderr that is rewritten in place, and only on a terminal. */
export function showProgress(): Progress {
  let drawnAt = 0;
  const draw = (text: string): void => {
    if (!process.stderr.isTTY) return;
    drawnAt = Date.now();
    // A line that wraps cannot be rewritten.
    process.stderr.write(CLEAR_LINE + text.slice(0, (process.stderr.columns || Infinity) - 1));
  };
  return {
    begin: draw,
    update(text: string): void {
      if (Date.now() - drawnAt >= REDRAW_MS) draw(text);
    },
    done(): void {
      if (drawnAt > 0) process.stderr.write(CLEAR_LINE);
    },
  };
}
