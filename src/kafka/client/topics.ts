import kafkajs from "kafkajs";
import { InputError } from "../../input-error.js";
import { HOUR, MINUTE, SECOND } from "../../market/duration.js";
import type { KafkaSettings } from "../settings.js";
import { type Broker, refusalOf } from "./kafkajs.js";
import type { CallOptions, Link } from "./network/link.js";
import { createPartitioner, type Partitioner } from "./partitioner.js";

const MIB = 1024 * 1024;
const ROOMY = { "max.message.bytes": 8 * MIB };
/** The cleaner never touches the newest segment, so small segments keep a restore short. */
const COMPACTED = { ...ROOMY, "cleanup.policy": "compact", "segment.bytes": 32 * MIB, "segment.ms": HOUR };

/** What a missing topic is created with. */
const CONFIGS = {
  ticks: {},
  forecasts: {},
  alerts: {},
  portfolios: {},
  rejected: {},
  commands: ROOMY,
  state: COMPACTED,
  // Compaction is delayed, so that an instance that falls behind by less than the delay misses no event.
  events: { ...COMPACTED, "min.compaction.lag.ms": 5 * MINUTE },
} as const;

type Role = keyof typeof CONFIGS;

/** Partition n of each of these belongs with partition n of the ticks. */
const ALIGNED: readonly Role[] = ["commands", "state", "events"];

export interface Topic {
  readonly name: string;
  readonly partitions: number;
  readonly partitionOf: Partitioner;
}

export type Topics = Readonly<Record<Role, Topic>>;

export function tickTopicName(settings: KafkaSettings): string {
  return settings.tickTopic ?? `${settings.topicPrefix}.ticks`;
}

export async function prepareTickTopic(
  link: Link,
  settings: KafkaSettings,
  options?: CallOptions,
): Promise<Topic> {
  const name = tickTopicName(settings);
  const partitions = await ensureTopic(
    link,
    settings,
    { name, partitions: settings.partitions },
    {},
    options,
  );
  return { name, partitions, partitionOf: createPartitioner(partitions) };
}

/** Creates the topics that are missing, and refuses any that would lose or misplace state. */
export async function prepareTopics(link: Link, settings: KafkaSettings): Promise<Topics> {
  const ticks = await prepareTickTopic(link, settings);
  const topics: Partial<Record<Role, Topic>> = { ticks };
  for (const role of Object.keys(CONFIGS).filter((key) => key !== "ticks") as Role[]) {
    const name = `${settings.topicPrefix}.${role}`;
    if (name === ticks.name) throw new InputError(`kafka.tickTopic: Tailwatch itself writes to ${name}`);
    const partitions = await ensureTopic(
      link,
      settings,
      { name, partitions: ticks.partitions },
      CONFIGS[role],
    );
    const same = partitions === ticks.partitions;
    if (!same && ALIGNED.includes(role)) throw repartitioned(ticks, `${name} has ${partitions}`);
    if ("cleanup.policy" in CONFIGS[role]) await checkCompacted(link, name);
    topics[role] = {
      name,
      partitions,
      partitionOf: same ? ticks.partitionOf : createPartitioner(partitions),
    };
  }
  return topics as Topics;
}

/** Throws if partitions have been added to the tick topic since the start. */
export async function checkPartitionCount(link: Link, ticks: Topic): Promise<void> {
  const partitions = await link.call(async (session) =>
    countPartitions(await session.anyBroker(), ticks.name),
  );
  if (partitions <= ticks.partitions) return;
  throw repartitioned({ ...ticks, partitions }, `the state was built on ${ticks.partitions}`);
}

export function repartitioned(ticks: Topic, contrast: string): InputError {
  return new InputError(
    `topic ${ticks.name} has ${ticks.partitions} partitions, but ${contrast}. Assets would be parted from ` +
      "their state, so start afresh under another kafka.topicPrefix (see docs/kafka.md)",
  );
}

/** Gives the topic's partition count. A new topic takes a moment to show, so that is polled for. */
function ensureTopic(
  link: Link,
  { replication = -1 }: KafkaSettings,
  { name, partitions }: Omit<Topic, "partitionOf">,
  config: object,
  options?: CallOptions,
): Promise<number> {
  const configEntries = Object.entries(config).map(([key, value]) => ({ name: key, value: String(value) }));
  const topics = [{ topic: name, numPartitions: partitions, replicationFactor: replication, configEntries }];
  const ensuring = link.call(async (session) => {
    const broker = await session.anyBroker();
    const found = await countPartitions(broker, name).catch(allow("UNKNOWN_TOPIC_OR_PARTITION"));
    if (found !== undefined) return found;
    await broker.createTopics({ topics, timeout: 10 * SECOND }).catch(allow("TOPIC_ALREADY_EXISTS"));
    return countPartitions(broker, name);
  }, options);
  return ensuring.catch((error: Error) => {
    if (refusalOf(error) === undefined) throw error;
    throw new InputError(`Kafka refused topic ${name}: ${error.message}`);
  });
}

function allow(refusal: string): (error: unknown) => undefined {
  return (error) => {
    if (refusalOf(error) !== refusal) throw error;
  };
}

async function countPartitions(broker: Broker, name: string): Promise<number> {
  return (await broker.metadata([name])).topicMetadata[0]!.partitionMetadata.length;
}

async function checkCompacted(link: Link, name: string): Promise<void> {
  const resources = [{ type: kafkajs.ConfigResourceTypes.TOPIC, name, configNames: ["cleanup.policy"] }];
  const answer = await link.call(async (session) =>
    (await session.anyBroker()).describeConfigs({ resources }),
  );
  const policy = answer.resources[0]?.configEntries[0]?.configValue;
  if (policy !== "compact") {
    throw new InputError(
      `topic ${name} has cleanup.policy=${policy}, which loses old keys: set it to compact`,
    );
  }
}
