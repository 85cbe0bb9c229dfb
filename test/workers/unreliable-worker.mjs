import { existsSync, writeFileSync } from "node:fs";

/** Misbehaves as told; with a `marker` file, only the first time. */
export default function work({ input: { fault, marker } }) {
  if (fault === undefined || (marker !== undefined && existsSync(marker))) return "done";
  if (marker !== undefined) writeFileSync(marker, "");
  if (fault === "die") process.exit(1);
  for (;;);
}
