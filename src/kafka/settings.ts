import { z } from "zod";
import { durationSchema, formatDuration, MINUTE, SECOND } from "../market/duration.js";
import { FEED_FORMATS } from "../market/feeds.js";
import { fieldMappingSchema } from "../market/formats/feed-formats.js";
import { ALIGNED, ROLES } from "./client/topic-roles.js";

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

const textSchema = z.string().min(1).optional();

const URL_RULE = "expected an http or https address, with no credentials in it";
const urlSchema = z
  .url({ protocol: /^https?$/, error: URL_RULE })
  .refine((url) => !/^\w+:\/\/[^/]*@/.test(url), URL_RULE)
  .optional();

const BY_PASSWORD = { needs: ["username", "password"], takes: [] };
const MECHANISMS: Readonly<Record<string, { needs: string[]; takes: string[] }>> = {
  oauthbearer: {
    needs: ["tokenUrl", "clientId", "clientSecret"],
    takes: ["scope", "audience", "extensions"],
  },
  "aws-msk-iam": { needs: ["region"], takes: ["profile", "credentialsCommand"] },
};

const saslSchema = z
  .strictObject({
    mechanism: z
      .enum(["plain", "scram-sha-256", "scram-sha-512", "oauthbearer", "aws-msk-iam"])
      .optional()
      .describe("Without it there is no SASL"),
    username: textSchema,
    password: textSchema,
    tokenUrl: urlSchema.describe("The OAuth server's token endpoint"),
    clientId: textSchema.describe("The OAuth client"),
    clientSecret: textSchema,
    scope: textSchema,
    audience: textSchema,
    extensions: z
      .record(z.string().regex(/^(?!auth$)[A-Za-z]+$/), z.string().regex(/^[\x20-\x7e]+$/))
      .optional()
      .describe("SASL extensions, such as Confluent Cloud's logicalCluster and identityPoolId"),
    region: z
      .string()
      .regex(/^[a-z]+(-[a-z0-9]+)+$/, "expected an AWS region, such as eu-west-1")
      .optional(),
    profile: textSchema.describe("A profile of AWS's shared credentials file"),
    credentialsCommand: z
      .array(z.string())
      .min(1)
      .optional()
      .describe("A program and its arguments, which print AWS credentials as a credential_process does"),
  })
  .superRefine(({ mechanism, ...rest }, context) => {
    const given = Object.entries(rest).flatMap(([key, value]) => (value === undefined ? [] : key));
    const { needs, takes } = MECHANISMS[mechanism ?? ""] ?? BY_PASSWORD;
    const stray = given.find((key) => ![...needs, ...takes].includes(key));
    if (stray) context.addIssue(`${stray} does not go with ${mechanism ?? "no mechanism"}`);
    else if (mechanism === undefined ? given.length > 0 : needs.some((key) => !given.includes(key)))
      context.addIssue(`${["mechanism", ...needs.slice(0, -1)].join(", ")} and ${needs.at(-1)} go together`);
  });

const registrySchema = z
  .strictObject({
    url: urlSchema.describe("With it, ticks in Schema Registry's framing are read: JSON, Avro and Protobuf"),
    username: textSchema,
    password: textSchema,
  })
  .refine(
    ({ url, username, password }) => (username ?? password) === undefined || (url && username && password),
    "url, username and password go together",
  );

const patternSchema = z
  .string()
  .min(1)
  .refine((pattern) => {
    try {
      return Boolean(new RegExp(pattern));
    } catch {
      return false;
    }
  }, "expected a regular expression");

const sourceSchema = z
  .strictObject({
    topic: nameSchema.optional(),
    pattern: patternSchema
      .optional()
      .describe("A regular expression that the whole of a topic's name matches"),
    format: z
      .enum(FEED_FORMATS)
      .optional()
      .describe("As in feed, which applies if neither this nor fields is given"),
    fields: fieldMappingSchema.optional(),
  })
  .refine(
    ({ topic, pattern }) => (topic === undefined) !== (pattern === undefined),
    "give a topic or a pattern",
  )
  .refine(
    ({ format = "tailwatch", fields }) => fields === undefined || format === "tailwatch",
    "give a named format or a field mapping, not both",
  );

const partitionsSchema = z.int().min(1).max(10_000);
const replicationSchema = z.int().min(1).max(32).optional();
const topicConfigSchema = z.record(z.string().min(1), z.union([z.string(), z.number(), z.boolean()]));

const topicsSchema = z
  .partialRecord(
    z.enum(ROLES),
    z.strictObject({
      name: nameSchema.optional(),
      partitions: partitionsSchema.optional(),
      replication: replicationSchema,
      config: topicConfigSchema.optional(),
    }),
  )
  .superRefine((topics, context) => {
    for (const role of ["ticks", ...ALIGNED] as const) {
      const { name, partitions, config } = topics[role] ?? {};
      if (((role === "trades" ? undefined : name) ?? partitions) !== undefined)
        context.addIssue(`${role} takes its name and partitions from topicPrefix, tickTopic and partitions`);
      if (role !== "ticks" && config?.["cleanup.policy"] !== undefined)
        context.addIssue(`the cleanup.policy of ${role} is fixed`);
    }
  });

export const kafkaSettingsSchema = z.strictObject({
  brokers: z.array(brokerSchema).default([]).describe("Bootstrap brokers. With none the service is embedded"),
  topicPrefix: nameSchema.default("tailwatch").describe("Topics are <prefix>.ticks, .forecasts and so on"),
  tickTopic: nameSchema.optional().describe("An existing topic to read in place of <prefix>.ticks"),
  sources: z
    .array(sourceSchema)
    .default([])
    .describe("More topics to read ticks from, each with its own format"),
  schemaRegistry: registrySchema.prefault({}),
  clientId: nameSchema.default("tailwatch").describe("What the brokers' logs and quotas call this service"),
  compression: z
    .enum(["none", "gzip", "snappy", "lz4"])
    .default("none")
    .describe("Of all that Tailwatch writes"),
  group: nameSchema.optional().describe("The consumer group; by default the topic prefix"),
  partitions: partitionsSchema
    .default(6)
    .describe("Partitions of the tick topic, if it has to be created. The other topics follow it"),
  replication: replicationSchema.describe(
    "Replicas of the topics that have to be created; by default the broker's own setting",
  ),
  topicConfig: topicConfigSchema
    .default({})
    .describe("Kafka's own settings, for every topic that has to be created"),
  topics: topicsSchema.default({}).describe("What differs for one topic"),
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
export type SaslSettings = KafkaSettings["sasl"];
export type RegistrySettings = KafkaSettings["schemaRegistry"];
export type SourceSettings = KafkaSettings["sources"][number];
