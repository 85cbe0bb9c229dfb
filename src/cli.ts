#!/usr/bin/env node
// Node reads the source maps only of modules loaded after this call, so the import is dynamic.
process.setSourceMapsEnabled(true);
const { main } = await import("./cli/main.js");

await main(process.argv);
