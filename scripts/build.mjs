// Compiles the service and bundles the dashboard into dist/.
import { execFileSync } from "node:child_process";
import { chmodSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const node = (...args) => execFileSync(process.execPath, args, { stdio: ["ignore", 2, 2] });

try {
  rmSync("dist", { recursive: true, force: true });
  node("node_modules/typescript/bin/tsc", "-p", "tsconfig.json");
  node("scripts/build-dashboard.mjs");
  chmodSync("dist/cli.js", 0o755);
} catch (error) {
  console.error(`The build failed: ${error.message}`);
  process.exit(1);
}
