import { once } from "node:events";

/** Writes to stdout, waiting for a slow reader so that memory stays flat. */
export async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, "drain");
}

export function printJson(value: unknown): Promise<void> {
  return print(`${JSON.stringify(value, null, 2)}\n`);
}

/** The closing part of a command's `--help`. */
export function examples(...commands: readonly string[]): string {
  return `\nExample:\n${commands.map((command) => `  tailwatch ${command}`).join("\n")}`;
}
