import { z } from "zod";
import { alertSchema } from "../../engine/events/event-parts.js";
import {
  forecastSchema,
  gapSchema,
  horizonsSchema,
  parametersSchema,
  statusSchema,
} from "../../engine/events/events.js";
import { portfolioEventSchema } from "../../engine/portfolio/events.js";
import { errorSchema } from "../bodies.js";

export type JsonSchema = z.core.JSONSchema.JSONSchema;

export const EVENT_SCHEMAS: Readonly<Record<string, z.ZodType>> = {
  Forecast: forecastSchema,
  Status: statusSchema,
  Horizons: horizonsSchema,
  Gap: gapSchema,
  Alert: alertSchema,
  Parameters: parametersSchema,
  Portfolio: portfolioEventSchema,
};

const NAMED: Readonly<Record<string, z.ZodType>> = { ...EVENT_SCHEMAS, Error: errorSchema };
const NAMES: ReadonlyMap<unknown, string> = new Map(
  Object.entries(NAMED).map(([name, schema]) => [schema, name]),
);

/** The config file's schema, for editors. */
export function configJsonSchema(schema: z.ZodType): JsonSchema {
  return { title: "Tailwatch configuration", ...convert(schema, "input", () => undefined) };
}

/** The JSON Schema of something that a client sends. */
export function inputSchema(schema: z.ZodType): JsonSchema {
  return withoutDialect(convert(schema, "input", () => undefined));
}

/**
 * The JSON Schema of something that a client receives, with references to the events and other named schemas.
 */
export function outputSchema(schema: z.ZodType): JsonSchema {
  return withoutDialect(convert(schema, "output", (part) => NAMES.get(part)));
}

/** The named schemas that the others refer to. */
export function componentSchemas(): Record<string, JsonSchema> {
  const define = (schema: z.ZodType): JsonSchema =>
    withoutDialect(convert(schema, "output", () => undefined));
  return Object.fromEntries(Object.entries(NAMED).map(([name, schema]) => [name, define(schema)]));
}

function convert(
  schema: z.ZodType,
  io: "input" | "output",
  nameOf: (part: unknown) => string | undefined,
): JsonSchema {
  return z.toJSONSchema(schema, {
    io,
    unrepresentable: "any",
    override({ zodSchema, jsonSchema }): void {
      const name = nameOf(zodSchema);
      if (name !== undefined) {
        for (const key of Object.keys(jsonSchema)) delete jsonSchema[key];
        jsonSchema.$ref = `#/components/schemas/${name}`;
      }
      // Later releases may add fields, and a generated client must not refuse them.
      if (io === "output" && jsonSchema.additionalProperties === false)
        delete jsonSchema.additionalProperties;
      // These say nothing to a reader.
      if (jsonSchema.format !== undefined) delete jsonSchema.pattern;
      if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum;
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
    },
  }) as JsonSchema;
}

function withoutDialect({ $schema: _, ...schema }: JsonSchema): JsonSchema {
  return schema;
}
