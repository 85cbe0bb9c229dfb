const KEPT = 256;

const texts = new Map<number, string>();

/** ISO 8601. Many assets close the same bar and look to the same horizons, so recent answers are kept. */
export function formatInstant(time: number): string {
  let text = texts.get(time);
  if (text === undefined) {
    if (texts.size >= KEPT) texts.clear();
    text = new Date(time).toISOString();
    texts.set(time, text);
  }
  return text;
}
