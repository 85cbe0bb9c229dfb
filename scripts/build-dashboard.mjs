// Bundles the dashboard into dist/dashboard, with everything that it needs and nothing from a CDN.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const uplotLicence = readFileSync("node_modules/uplot/LICENSE", "utf8");

await build({
  entryPoints: [
    { in: "src/dashboard/main.ts", out: "app" },
    { in: "src/dashboard/styles/index.css", out: "app" },
    "src/dashboard/index.html",
    "src/dashboard/favicon.svg",
  ],
  outdir: "dist/dashboard",
  loader: { ".html": "copy", ".svg": "copy" },
  bundle: true,
  minify: true,
  target: ["chrome111", "firefox121", "safari16.4"],
  // The client turns to this package only where there is no WebSocket, which is never in a browser.
  external: ["ws"],
  footer: { js: `/*! Includes uPlot.\n${uplotLicence}*/` },
  logLevel: "warning",
});
