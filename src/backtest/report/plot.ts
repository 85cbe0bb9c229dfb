const WIDTH = 960;
const MARGIN = { top: 10, right: 14, bottom: 24, left: 58 };
/** About one slice a pixel, so that a page's size does not grow with the data. */
const SLICES = 880;

export interface Mark {
  /** From 0 to 1 along the axis. */
  readonly at: number;
  readonly text: string;
}

export interface Frame {
  readonly height: number;
  readonly low: number;
  readonly high: number;
  readonly marks: readonly Mark[];
  formatValue(value: number): string;
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** An SVG chart of series that share their bars. Colours come from the page's classes. */
export class Plot {
  private readonly shapes: string[] = [];
  private readonly low: number;
  private readonly high: number;

  constructor(private readonly frame: Frame) {
    const padding = 0.04 * (frame.high - frame.low) || 1;
    this.low = frame.low === 0 ? 0 : frame.low - padding;
    this.high = frame.high + padding;
  }

  /** Through the last value of each slice. */
  line(values: readonly number[], kind: string): void {
    this.path(`M${this.points(values, (slice) => slice.at(-1)!).join("L")}`, `line ${kind}`);
  }

  /** From the least of `lower` to the greatest of `upper` in each slice. */
  band(lower: readonly number[], upper: readonly number[], kind: string): void {
    const outline = [...this.points(upper, greatest), ...this.points(lower, least).reverse()];
    this.path(`M${outline.join("L")}Z`, `area ${kind}`);
  }

  /** A stroke over each slice's range and `base`, so that no extreme is lost. */
  spikes(values: readonly number[], base: number, kind: string): void {
    const tops = this.points(values, (slice) => Math.max(base, greatest(slice)));
    const bottoms = this.points(values, (slice) => Math.min(base, least(slice)));
    this.path(tops.map((top, index) => `M${top}L${bottoms[index]}`).join(""), `spikes ${kind}`);
  }

  /** Dots that would cover each other are drawn once. */
  dots(dots: readonly (Mark & { readonly value: number })[], kind: string): void {
    const drawn = new Map<string, string>();
    for (const { at, value, text } of dots) {
      const [x, y] = [this.x(at), this.y(value)];
      const circle = `<circle class="${kind}" cx="${x}" cy="${y}" r="2.4"><title>${escapeHtml(text)}</title></circle>`;
      drawn.set(`${Math.round(x / 2)},${Math.round(y / 2)}`, circle);
    }
    for (const circle of drawn.values()) this.shapes.push(circle);
  }

  columns(values: readonly number[], kind: string): void {
    const outlines = values.map((value, index) => {
      const [left, right] = [this.x((index + 0.08) / values.length), this.x((index + 0.92) / values.length)];
      return `M${left},${this.y(0)}V${this.y(value)}H${right}V${this.y(0)}Z`;
    });
    this.path(outlines.join(""), `area ${kind}`);
  }

  toSvg(description: string): string {
    const { height, marks, formatValue } = this.frame;
    const rules = this.gridValues().map((value) => {
      const y = this.y(value);
      const label = `<text x="${MARGIN.left - 8}" y="${y + 4}" text-anchor="end">${formatValue(value)}</text>`;
      return `<path class="${value === 0 ? "zero" : "grid"}" d="M${this.x(0)},${y}H${this.x(1)}"/>${label}`;
    });
    const labels = marks.map(({ at, text }) => {
      const anchor = at === 0 ? "start" : at === 1 ? "end" : "middle";
      return `<text x="${this.x(at)}" y="${height - 6}" text-anchor="${anchor}">${escapeHtml(text)}</text>`;
    });
    const body = [...rules, ...labels, ...this.shapes].join("");
    return `<svg viewBox="0 0 ${WIDTH} ${height}" role="img" aria-label="${escapeHtml(description)}">${body}</svg>`;
  }

  private path(outline: string, kind: string): void {
    this.shapes.push(`<path class="${kind}" d="${outline}"/>`);
  }

  private points(values: readonly number[], pick: (slice: readonly number[]) => number): string[] {
    const count = Math.min(SLICES, values.length);
    return Array.from({ length: count }, (_, index) => {
      const [from, to] = [index, index + 1].map((edge) => Math.floor((edge * values.length) / count));
      return `${this.x(index / (count - 1))},${this.y(pick(values.slice(from, to)))}`;
    });
  }

  private gridValues(): number[] {
    const rough = (this.high - this.low) / 6;
    const unit = 10 ** Math.floor(Math.log10(rough));
    const step = unit * [1, 2, 5, 10].find((multiple) => multiple * unit >= rough)!;
    const first = Math.ceil(this.low / step);
    return Array.from(
      { length: Math.floor(this.high / step) - first + 1 },
      (_, index) => (first + index) * step,
    );
  }

  private x(share: number): number {
    return round(MARGIN.left + share * (WIDTH - MARGIN.left - MARGIN.right));
  }

  /** A value off the chart is drawn at its edge. */
  private y(value: number): number {
    const share = Math.min(1, Math.max(0, (this.high - value) / (this.high - this.low)));
    return round(MARGIN.top + share * (this.frame.height - MARGIN.top - MARGIN.bottom));
  }
}

export function least(values: readonly number[]): number {
  return values.reduce((best, value) => Math.min(best, value));
}

export function greatest(values: readonly number[]): number {
  return values.reduce((best, value) => Math.max(best, value));
}

function round(pixels: number): number {
  return Math.round(10 * pixels) / 10;
}
