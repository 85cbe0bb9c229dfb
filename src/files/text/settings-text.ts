import { readFileSync } from "node:fs";
import { detectEncoding } from "./encoding.js";

/**
 * A config or model file's text. Windows PowerShell's `>` writes UTF-16. A code page cannot be told from
 * such a file, and a wrong guess would change an asset's name, so it is refused.
 */
export function readSettingsText(path: string): string {
  const bytes = readFileSync(path);
  const detected = detectEncoding(bytes);
  const decoder = new TextDecoder(detected.startsWith("utf-16") ? detected : "utf-8", { fatal: true });
  try {
    // The YAML parser does not take a lone carriage return for the end of a line.
    return decoder.decode(bytes).replace(/\r\n?/g, "\n");
  } catch {
    throw new Error("this is not UTF-8 or UTF-16 text; save it as UTF-8");
  }
}
