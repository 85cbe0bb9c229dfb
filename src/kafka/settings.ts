import { z } from "zod";
import { durationSchema, formatDuration, MINUTE, SECOND } from "../market/duration.js";

const BROKER_RULE = "expected a host and port, such as kafka-1:9092";
const brokerSchema = z
  .string(BROKER_RULE)
  .regex(/^[\w.-]+:\d{1,5}$/, BROKER_RULE)
  .refine((address) => Number(address.split(":")[1]) <= 65_535, BROKER_RULE);

const NAME_RULE = "expected 1 to 200 letters, digits, dots, dashes and underscores";
const nameSchema = z.string(NAME_RULE).regex(/^[\w.-]{1,200}$/, NAME_RULE);

function periodSchema(shortest: number, longest: number): typeof durationSchema {
  return durationSchema.refine(
    (length) => length >= shortest && length <= longest,
    `expected between ${shortest === 0 ? "0ms" : formatDuration(shortest)} and ${formatDuration(longest)}`,
  );
}

const tlsSchema = z
  .strictObject({
    enabled: z.boolean().default(false).describe("Connect over TLS, checking the broker's certificate"),
    caFile: z.string().min(1).optional().describe("PEM certificates to trust in place of Node's own"),
    certFile: z.string().min(1).optional().describe("A PEM client certificate, for mutual TLS"),
    keyFile: z.string().min(1).optional().describe("The PEM key of the client certificate"),
  })
  .refine(
    (tls) => (tls.certFile === undefined) === (tls.keyFile === undefined),
    "certFile and keyFile go together",
  )
  .refine(
    (tls) => tls.enabled || (tls.caFile ?? tls.certFile) === undefined,
    "a certificate is given, but enabled is false",
  );

const saslSchema = z
  .strictObject({
    mechanism: z
      .enum(["plain", "scram-sha-256", "scram-sha-512"])
      .optional()
      .describe("Without it there is no SASL"),
    username: z.string().min(1).optional(),
    password: z.string().min(1).optional(),
  })
  .refine(
    (sasl) => [0, 3].includes(Object.values(sasl).filter((value) => value !== undefined).length),
    "mechanism, username and password go together",
  );

export const kafkaSettingsSchema = z.strictObject({
  brokers: z.array(brokerSchema).default([]).describe("Bootstrap brokers. With none the service is embedded"),
  topicPrefix: nameSchema.default("tailwatch").describe("Topics are <prefix>.ticks, .forecasts and so on"),
  tickTopic: nameSchema.optional().describe("An existing topic to read in place of <prefix>.ticks"),
  group: nameSchema.optional().describe("The consumer group; by default the topic prefix"),
  partitions: z
    .int()
    .min(1)
    .max(10_000)
    .default(6)
    .describe("Partitions of the tick topic, if it has to be created. The other topics follow it"),
  replication: z
    .int()
    .min(1)
    .max(32)
    .optional()
    .describe("Replicas of the topics that have to be created; by default the broker's own setting"),
  commitInterval: periodSchema(0, 10 * SECOND)
    .prefault("100ms")
    .describe("The shortest time between two transactions of one partition"),
  sessionTimeout: periodSchema(SECOND, 5 * MINUTE)
    .prefault("10s")
    .describe("How long an instance may be silent before its partitions pass to the others"),
  retainedForecasts: z
    .int()
    .min(1)
    .max(10_000)
    .default(50)
    .describe("Forecasts of each asset that outlast compaction, for the history of a new instance"),
  tls: tlsSchema.prefault({}),
  sasl: saslSchema.prefault({}),
});

export type KafkaSettings = z.infer<typeof kafkaSettingsSchema>;
