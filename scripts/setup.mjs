// Installs the dependencies if they are missing or older than the lock file, then builds.
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const installed = changedAt("node_modules/.package-lock.json") >= changedAt("package-lock.json");

// `npm ci` builds as well, through the `prepare` script.
const command = installed ? "npm run --silent build" : "npm ci --include=dev --no-audit --no-fund";
process.exit(spawnSync(command, { shell: true, stdio: "inherit" }).status ?? 1);
