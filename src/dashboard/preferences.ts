type Shelf = "localStorage" | "sessionStorage";

/** A text kept in the browser. Where storage is switched off, it lasts as long as the page. */
class Stored {
  private value: string | null = null;

  constructor(
    private readonly shelf: Shelf,
    private readonly key: string,
  ) {
    try {
      this.value = window[shelf].getItem(key);
    } catch {}
  }

  get(): string | null {
    return this.value;
  }

  set(value: string): void {
    this.value = value;
    try {
      window[this.shelf].setItem(this.key, value);
    } catch {}
  }
}

/** Forgotten when the tab closes. */
export const token: Stored = new Stored("sessionStorage", "tailwatch.token");
export const chosenTheme: Stored = new Stored("localStorage", "tailwatch.theme");
export const chosenZone: Stored = new Stored("localStorage", "tailwatch.zone");
export const chosenLevel: Stored = new Stored("localStorage", "tailwatch.level");

/** The reader's confidence level if it is on offer, or else the highest. */
export function levelAmong(levels: readonly number[]): number {
  const chosen = Number(chosenLevel.get());
  if (levels.includes(chosen)) return chosen;
  return levels.length === 0 ? 0.99 : Math.max(...levels);
}
