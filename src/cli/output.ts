import { once } from "node:events";

/** Writes to stdout, waiting for a slow reader so that memory stays flat. */
export async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, "drain");
}

export function printJson(value: unknown): Promise<void> {
  return print(`${JSON.stringify(value, null, 2)}\n`);
}

/** Aligned columns: the first `textColumns` to the left, the rest to the right. */
export function formatTable(rows: readonly (readonly string[])[], textColumns: number = 1): string {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  }
  const align = (cell: string, column: number): string =>
    column < textColumns ? cell.padEnd(widths[column]!) : cell.padStart(widths[column]!);
  return rows.map((row) => `${row.map(align).join("  ").trimEnd()}\n`).join("");
}

/** The closing part of a command's `--help`. */
export function examples(...commands: readonly string[]): string {
  return `\nExample:\n${commands.map((command) => `  tailwatch ${command}`).join("\n")}`;
}
