import { existsSync, readdirSync, readFileSync } from "node:fs";
import { extname } from "node:path";
import { Answer, fixedRoute, type Route } from "./route.js";

// The same folder from src/server/routes and from dist/server/routes.
const FOLDER = new URL("../../../dist/dashboard/", import.meta.url);

const TYPES: ReadonlyMap<string, string> = new Map([
  [".html", "text/html; charset=utf-8"],
  [".js", "text/javascript; charset=utf-8"],
  [".css", "text/css; charset=utf-8"],
  [".svg", "image/svg+xml"],
]);

/** A route for each of the dashboard's files. They are read once, so no request ever names a path on disk. */
export function pageRoutes(): Route[] {
  const files = existsSync(FOLDER) ? readdirSync(FOLDER) : [];
  return files.flatMap((file): Route[] => {
    const type = TYPES.get(extname(file));
    if (type === undefined) return [];
    const answer = new Answer(200, readFileSync(new URL(file, FOLDER), "utf8"), type);
    const paths = file === "index.html" ? ["/", `/${file}`] : [`/${file}`];
    return paths.map((path) => fixedRoute(path, () => answer));
  });
}
