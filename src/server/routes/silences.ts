import { z } from "zod";
import { silenceRequestSchema, silenceSchema } from "../receivers/silences.js";
import { Answer, type Route, route } from "./route.js";

export const silenceRoutes: readonly Route[] = [
  route({
    method: "GET",
    path: "/v1/silences",
    operation: "listSilences",
    summary: "The silences in force, oldest first",
    responses: { 200: z.array(silenceSchema) },
    handle: (_, { silences }) => silences.list(),
  }),
  route({
    method: "POST",
    path: "/v1/silences",
    operation: "addSilence",
    summary: "Keep matching alerts from the receivers for a time. The events go on",
    body: silenceRequestSchema,
    responses: { 201: silenceSchema },
    handle: async ({ body }, { silences }) => new Answer(201, await silences.add(body)),
  }),
  route({
    method: "DELETE",
    path: "/v1/silences/:id",
    operation: "endSilence",
    summary: "End a silence. What it held back is sent if it is still firing",
    responses: { 200: silenceSchema },
    handle: ({ name }, { silences }) => silences.end(name),
  }),
];
