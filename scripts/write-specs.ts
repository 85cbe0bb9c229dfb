// Writes the OpenAPI, AsyncAPI and config schema documents to docs/.
import { writeFileSync } from "node:fs";
import { packageVersion } from "../src/cli/main.js";
import { configSchema } from "../src/config/schema.js";
import { specDocuments } from "../src/server/routes/specs.js";

for (const [file, generate] of specDocuments(packageVersion(), configSchema)) {
  writeFileSync(new URL(`../docs/${file}`, import.meta.url), `${JSON.stringify(generate(), null, 2)}\n`);
}
