import { STATUS_CODES } from "node:http";
import { z } from "zod";
import { errorSchema, tickMessageSchema } from "../bodies.js";
import { nameSchema } from "../protocol.js";
import { needOf, type Route } from "../routes/route.js";
import { componentSchemas, inputSchema, type JsonSchema, outputSchema } from "./json-schema.js";

const PATH_PARAMETER = /:(\w+)/;

export function openApiDocument(version: string, routes: readonly Route[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) {
    const path = route.path.replace(PATH_PARAMETER, "{$1}");
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operationOf(route) };
  }
  return {
    openapi: "3.1.0",
    info: { title: "Tailwatch HTTP API", version },
    paths,
    components: {
      schemas: componentSchemas(),
      securitySchemes: {
        token: { type: "http", scheme: "bearer", description: "Needed when tokens are set" },
      },
    },
  };
}

function operationOf(route: Route): object {
  const need = needOf(route);
  const responses = Object.entries(route.responses).map(([status, schema]) => [
    status,
    { description: STATUS_CODES[status], content: contentOf(outputSchema(schema)) },
  ]);
  return {
    operationId: route.operation,
    summary: route.summary,
    security: need === "probe" ? [] : [{ token: [need === "write" ? "write" : "read"] }, {}],
    parameters: parametersOf(route),
    requestBody: bodyOf(route),
    responses: {
      ...Object.fromEntries(responses),
      default: { description: "A refusal", content: contentOf(outputSchema(errorSchema)) },
    },
  };
}

function parametersOf({ path, query, headers }: Route): object[] {
  const name = PATH_PARAMETER.exec(path)?.[1];
  const optional = (place: string, fields: z.ZodType | undefined): object[] =>
    Object.entries((fields && inputSchema(fields).properties) ?? {}).map(([key, field]) => {
      const { description, ...schema } = field as JsonSchema;
      return { name: key, in: place, description, schema };
    });
  return [
    ...(name ? [{ name, in: "path", required: true, schema: inputSchema(nameSchema) }] : []),
    ...optional("query", query),
    ...optional("header", headers),
  ];
}

function bodyOf({ body, takesTicks }: Route): object | undefined {
  if (!takesTicks) return body && { required: true, content: contentOf(inputSchema(body)) };
  const lines = { "application/x-ndjson": { schema: inputSchema(tickMessageSchema) } };
  return { required: true, content: { ...contentOf(inputSchema(z.array(tickMessageSchema))), ...lines } };
}

function contentOf(schema: JsonSchema): object {
  return { [schema.type === "string" ? "text/plain" : "application/json"]: { schema } };
}
