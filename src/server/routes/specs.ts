import type { z } from "zod";
import { asyncApiDocument } from "../specs/asyncapi.js";
import { configJsonSchema } from "../specs/json-schema.js";
import { openApiDocument } from "../specs/openapi.js";
import { ROUTES } from "./all.js";
import { fixedRoute, type Route } from "./route.js";

/** The generated descriptions by file name, as they are served and as they stand in docs/. */
export function specDocuments(version: string, configSchema: z.ZodType): Map<string, () => object> {
  return new Map([
    ["openapi.json", () => openApiDocument(version, ROUTES)],
    ["asyncapi.json", () => asyncApiDocument(version)],
    ["config.schema.json", () => configJsonSchema(configSchema)],
  ]);
}

export function specRoutes(version: string, configSchema: z.ZodType): Route[] {
  return Array.from(specDocuments(version, configSchema), ([file, generate]) => {
    let text: string | undefined;
    return fixedRoute(`/${file}`, () => {
      text ??= JSON.stringify(generate());
      return text;
    });
  });
}
