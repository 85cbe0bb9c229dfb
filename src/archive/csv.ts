// Events as rows of a table. A nested figure's column is its path, such as `risk.0.99.long.var`.

type Cell = string | number | boolean | null;

/** The field that tells apart the items of a list, in the order in which they are tried. */
const ITEM_KEYS = ["asset", "name", "horizon", "bars", "level"] as const;
/** A spreadsheet runs a cell that starts like this as a formula, even within quotes. */
const FORMULA = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/;

export function cellsOf(
  value: unknown,
  path: string = "",
  into: Map<string, Cell> = new Map(),
): Map<string, Cell> {
  const under = (key: string): string => (path === "" ? key : `${path}.${key}`);
  if (typeof value !== "object" || value === null) return into.set(path, value as Cell);
  if (!Array.isArray(value)) {
    for (const [key, inner] of Object.entries(value)) cellsOf(inner, under(key), into);
  } else if (value.every((item) => typeof item !== "object")) {
    if (value.length > 0) into.set(path, JSON.stringify(value));
  } else {
    for (const [index, item] of value.entries()) {
      const key = ITEM_KEYS.find((each) => item?.[each] !== undefined);
      const { [key ?? ""]: label = index, ...rest } = item ?? {};
      cellsOf(rest, under(String(label)), into);
    }
  }
  return into;
}

export function csvLine(cells: readonly (Cell | undefined)[]): string {
  return `${cells.map(csvField).join(",")}\r\n`;
}

function csvField(cell: Cell | undefined): string {
  if (typeof cell !== "string") return String(cell ?? "");
  // Where the list separator is a semicolon, a spreadsheet ignores quotes that do not start the line.
  const text = (FORMULA.test(cell) ? `'${cell}` : cell).replace(/([;\t\r\n]\s*)(?=[=+\-@])/g, "$1'");
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
