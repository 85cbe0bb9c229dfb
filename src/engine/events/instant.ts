let latestTime = Number.NaN;
let latestText = "";

/** ISO 8601. Many assets close the same bar one after another, so the last answer is kept. */
export function formatInstant(time: number): string {
  if (time !== latestTime) {
    latestText = new Date(time).toISOString();
    latestTime = time;
  }
  return latestText;
}
