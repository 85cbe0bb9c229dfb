import type { z } from "zod";
import { rejectedMessageSchema, tickMessageSchema } from "../bodies.js";
import { STREAM_PATH } from "../http/upgrade.js";
import { controlMessageSchema, subscribeSchema, unsubscribeSchema } from "../protocol.js";
import { componentSchemas, EVENT_SCHEMAS, inputSchema, outputSchema } from "./json-schema.js";

const CONTROL_SCHEMAS: Readonly<Record<string, z.ZodType>> = Object.fromEntries(
  controlMessageSchema.options.map((schema) => [schema.shape.type.value, schema]),
);
const CLIENT_SCHEMAS: Readonly<Record<string, z.ZodType>> = {
  subscribe: subscribeSchema,
  unsubscribe: unsubscribeSchema,
};

interface Flow {
  readonly channel: string;
  readonly action: "send" | "receive";
  readonly summary: string;
  readonly messages: readonly string[];
}

/** The channels, from the service's point of view. Every one but `stream` is a Kafka topic. */
const FLOWS: readonly Flow[] = [
  {
    channel: "stream",
    action: "receive",
    summary: "What a client asks for",
    messages: Object.keys(CLIENT_SCHEMAS),
  },
  {
    channel: "stream",
    action: "send",
    summary: "Committed events and notices, one a frame",
    messages: [...Object.keys(EVENT_SCHEMAS), ...Object.keys(CONTROL_SCHEMAS)],
  },
  { channel: "ticks", action: "receive", summary: "Ticks, keyed by asset", messages: ["Tick"] },
  { channel: "forecasts", action: "send", summary: "Forecasts, keyed by asset", messages: ["Forecast"] },
  { channel: "alerts", action: "send", summary: "Alerts, keyed by asset or portfolio", messages: ["Alert"] },
  {
    channel: "portfolios",
    action: "send",
    summary: "Portfolio risk, keyed by portfolio",
    messages: ["Portfolio"],
  },
  {
    channel: "rejected",
    action: "send",
    summary: "Refused messages, keyed by asset where known",
    messages: ["Rejected"],
  },
];

export function asyncApiDocument(version: string): object {
  const channels = [...new Set(FLOWS.map(({ channel }) => channel))];
  return {
    asyncapi: "3.0.0",
    info: { title: "Tailwatch streams", version },
    defaultContentType: "application/json",
    servers: {
      service: { host: "127.0.0.1:8080", protocol: "ws" },
      kafka: { host: "127.0.0.1:9092", protocol: "kafka", description: "Read with read_committed" },
    },
    channels: Object.fromEntries(channels.map((channel) => [channel, channelOf(channel)])),
    operations: Object.fromEntries(
      FLOWS.map((flow) => [`${flow.action}-${flow.channel}`, operationOf(flow)]),
    ),
    components: {
      schemas: componentSchemas(),
      messages: {
        ...messagesOf({ ...CLIENT_SCHEMAS, Tick: tickMessageSchema }, inputSchema),
        ...messagesOf(
          { ...EVENT_SCHEMAS, ...CONTROL_SCHEMAS, Rejected: rejectedMessageSchema },
          outputSchema,
        ),
      },
    },
  };
}

function channelOf(channel: string): object {
  const messages = FLOWS.filter((flow) => flow.channel === channel).flatMap((flow) => flow.messages);
  return {
    address: channel === "stream" ? STREAM_PATH : `tailwatch.${channel}`,
    servers: [{ $ref: `#/servers/${channel === "stream" ? "service" : "kafka"}` }],
    messages: Object.fromEntries(messages.map((name) => [name, { $ref: `#/components/messages/${name}` }])),
  };
}

function operationOf({ channel, action, summary, messages }: Flow): object {
  return {
    action,
    summary,
    channel: { $ref: `#/channels/${channel}` },
    messages: messages.map((name) => ({ $ref: `#/channels/${channel}/messages/${name}` })),
  };
}

function messagesOf(
  schemas: Readonly<Record<string, z.ZodType>>,
  convert: (schema: z.ZodType) => object,
): object {
  return Object.fromEntries(
    Object.entries(schemas).map(([name, schema]) => [name, { payload: convert(schema) }]),
  );
}
