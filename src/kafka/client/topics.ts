import kafkajs from "kafkajs";
import { InputError } from "../../input-error.js";
import type { KafkaSettings } from "../settings.js";
import { errorFromCode, refusalOf, Unavailable } from "./kafkajs.js";
import type { Cluster } from "./network/cluster.js";
import type { CallOptions, Link } from "./network/link.js";
import { createPartitioner, type Partitioner } from "./partitioner.js";
import { createTopic, type TopicDefinition, type TopicState } from "./protocol/topic-requests.js";
import { ALIGNED, CONFIGS, ROLES, type Role } from "./topic-roles.js";

const UNKNOWN_TOPIC_OR_PARTITION = 3;
/** How hosted services refuse a setting that they fix themselves. */
const CONFIG_REFUSALS: readonly unknown[] = ["POLICY_VIOLATION", "INVALID_CONFIG"];

export interface Topic {
  readonly name: string;
  /** For the ticks, the number that the state was built on. The topic itself may since have more. */
  readonly partitions: number;
  readonly partitionOf: Partitioner;
}

export type Topics = Readonly<Record<Role, Topic>>;

interface Preparation extends CallOptions {
  readonly warn?: (message: string) => void;
}

export function topicName(settings: KafkaSettings, role: Role): string {
  const given = role === "ticks" ? settings.tickTopic : settings.topics[role]?.name;
  const usual = `${settings.topicPrefix}.${role}`;
  // A market's trades may well have been read from a topic of this name.
  const isTaken = role === "trades" && settings.tickTopic === usual;
  return given ?? (isTaken ? `${settings.topicPrefix}.portfolio-trades` : usual);
}

export async function prepareTickTopic(
  link: Link,
  settings: KafkaSettings,
  options: Preparation = {},
): Promise<Topic> {
  const { name, partitions } = await ensureTopic(link, settings, "ticks", settings.partitions, options);
  return topicOf(name, partitions.length);
}

/** Creates the topics that are missing, and refuses any that would lose or misplace state. */
export async function prepareTopics(
  link: Link,
  settings: KafkaSettings,
  options: Preparation = {},
): Promise<Topics> {
  const names = ROLES.map((role) => topicName(settings, role));
  const twice = names.find((name, i) => names.indexOf(name) < i);
  if (twice) throw new InputError(`kafka: Tailwatch itself writes to ${twice}, so it can have no other use`);
  const written = settings.sources.find(({ topic }) => topic !== undefined && names.includes(topic));
  if (written) throw new InputError(`kafka.sources: ${written.topic} is one of Tailwatch's own topics`);

  const ticks = await prepareTickTopic(link, settings, options);
  const state = await ensureTopic(link, settings, "state", ticks.partitions, options);
  const shared = topicOf(state.name, state.partitions.length);
  if (ticks.partitions < shared.partitions)
    throw repartitioned(ticks, `${state.name} has ${shared.partitions}`);
  const topics: Partial<Record<Role, Topic>> = { ticks: { ...shared, name: ticks.name } };
  const prepare = async (role: Role): Promise<void> => {
    const { name, partitions } = await ensureTopic(link, settings, role, shared.partitions, options);
    const topic =
      partitions.length === shared.partitions ? { ...shared, name } : topicOf(name, partitions.length);
    if (topic.partitions !== shared.partitions && ALIGNED.includes(role))
      throw repartitioned(topic, `${state.name} has ${shared.partitions}`);
    if ("cleanup.policy" in CONFIGS[role]) await checkCompacted(link, name);
    topics[role] = topic;
  };
  // Side by side, since each takes several round trips. The first fault in the order of the roles is reported.
  for (const result of await Promise.allSettled(ROLES.filter((role) => role !== "ticks").map(prepare)))
    if (result.status === "rejected") throw result.reason;
  await link.call((cluster) => cluster.track(names.map((topic) => ({ topic }))));
  if (link.cluster.metadata.brokers.size > 1 && state.partitions.some(({ replicas }) => replicas === 1)) {
    options.warn?.(
      `topic ${state.name} has one replica, so losing one broker's disk would lose state: give it more ` +
        "(kafka.replication sets the number for new topics)",
    );
  }
  return topics as Topics;
}

export function repartitioned({ name, partitions }: Topic, contrast: string): InputError {
  return new InputError(
    `topic ${name} has ${partitions} partitions, but ${contrast}. Assets would be parted from ` +
      "their state, so start afresh under another kafka.topicPrefix (see docs/kafka.md)",
  );
}

function topicOf(name: string, partitions: number): Topic {
  return { name, partitions, partitionOf: createPartitioner(partitions) };
}

/** A new topic takes a moment to show, so that is polled for. */
function ensureTopic(
  link: Link,
  settings: KafkaSettings,
  role: Role,
  partitions: number,
  options: Preparation,
): Promise<TopicState> {
  const name = topicName(settings, role);
  const { config, ...own } = settings.topics[role] ?? {};
  const definition = {
    name,
    partitions: own.partitions ?? partitions,
    replication: own.replication ?? settings.replication ?? -1,
    config: { ...settings.topicConfig, ...config },
  };
  let created = false;
  const ensuring = link.call(async (cluster) => {
    for (;;) {
      const found = (await cluster.describe([name])).topics[0]!;
      if (found.partitions.length > 0) return found;
      if (created || found.errorCode !== UNKNOWN_TOPIC_OR_PARTITION) {
        const error = errorFromCode(found.errorCode || UNKNOWN_TOPIC_OR_PARTITION);
        throw created ? new Unavailable(`topic ${name} was created, and has yet to show`) : error;
      }
      await create(cluster, definition, CONFIGS[role], options.warn);
      created = true;
    }
  }, options);
  return ensuring.catch((error: Error) => {
    if (refusalOf(error) === undefined) throw error;
    throw new InputError(`Kafka refused topic ${name}: ${error.message}`);
  });
}

/** Gives up, one by one, those of our own settings that the broker refuses and that only tune the topic. */
async function create(
  cluster: Cluster,
  topic: TopicDefinition,
  defaults: TopicDefinition["config"],
  warn: Preparation["warn"],
): Promise<void> {
  // Compaction is what makes a topic hold state, so no setting for all topics may undo it.
  const { "cleanup.policy": policy, ...tuning } = defaults;
  const required = policy === undefined ? topic.config : { ...topic.config, "cleanup.policy": policy };
  const optional = new Map(Object.entries(tuning).filter(([key]) => !(key in required)));
  const notes: string[] = [];
  for (;;) {
    try {
      const config = { ...Object.fromEntries(optional), ...required };
      await cluster.askController((broker) => createTopic(broker, { ...topic, config }));
      for (const note of notes) warn?.(note);
      return;
    } catch (error) {
      if (refusalOf(error) === "TOPIC_ALREADY_EXISTS") return;
      if (!CONFIG_REFUSALS.includes(refusalOf(error)) || optional.size === 0) throw error;
      const { message } = error as Error;
      const keys = [...optional.keys()];
      const key = keys.find((each) => message.includes(each)) ?? keys[0]!;
      optional.delete(key);
      notes.push(`topic ${topic.name} was created with the broker's own ${key}, because it said: ${message}`);
    }
  }
}

async function checkCompacted(link: Link, name: string): Promise<void> {
  const resources = [{ type: kafkajs.ConfigResourceTypes.TOPIC, name, configNames: ["cleanup.policy"] }];
  const answer = await link.call((cluster) =>
    cluster.askAny((broker) => broker.describeConfigs({ resources })),
  );
  const policy = answer.resources[0]?.configEntries[0]?.configValue;
  if (policy !== "compact") {
    throw new InputError(
      `topic ${name} has cleanup.policy=${policy}, which loses old keys: set it to compact`,
    );
  }
}
