import { type Broker, Decoder, Encoder } from "../kafkajs.js";
import { byTopic, type Place } from "./places.js";

export interface Api {
  readonly apiName: string;
  readonly apiKey: number;
  readonly apiVersion: number;
}

export interface Answer<Body> {
  /** Milliseconds for which a quota silences the connection. kafkajs holds back its next request. */
  readonly clientSideThrottleTime: number;
  readonly body: Body;
}

/** What a broker said of one partition. An error of one does not spoil the others' answers. */
export interface PartitionAnswer extends Place {
  readonly errorCode: number;
}

/** Sends a request that is encoded here, not by kafkajs. */
export async function exchange<Body>(
  broker: Broker,
  api: Api,
  request: Encoder,
  read: (decoder: Decoder) => Answer<Body>,
): Promise<Body> {
  const { body } = await broker.connectionPool.send({
    request: { ...api, encode: async () => request },
    response: { decode: async (payload) => read(new Decoder(payload)), parse: async (answer) => answer },
  });
  return body;
}

export function newRequest(capacity: number = 512): Encoder {
  return new Encoder(capacity);
}

/** Reads a response whose first field is the throttle time, as most are. */
export function throttleFirst<Body>(read: (decoder: Decoder) => Body): (decoder: Decoder) => Answer<Body> {
  return (decoder) => ({ clientSideThrottleTime: decoder.readInt32(), body: read(decoder) });
}

/** Writes the list of topics, each with its partitions. `write` adds what follows a partition's number. */
export function writePartitions<Item extends Place>(
  request: Encoder,
  items: readonly Item[],
  write: (item: Item) => void,
): void {
  const topics = byTopic(items, (item) => item);
  request.writeInt32(topics.length);
  for (const { topic, partitions } of topics) {
    request.writeString(topic).writeInt32(partitions.length);
    for (const item of partitions) {
      request.writeInt32(item.partition);
      write(item);
    }
  }
}

/** `read` takes what follows a partition's number and error code. */
export function readPartitions<Rest>(decoder: Decoder, read: () => Rest): (PartitionAnswer & Rest)[] {
  const topics = decoder.readArray(() => {
    const topic = decoder.readString();
    return decoder.readArray(() => ({
      topic,
      partition: decoder.readInt32(),
      errorCode: decoder.readInt16(),
      ...read(),
    }));
  });
  return topics.flat();
}

export function readOffset(decoder: Decoder): number {
  return Number(decoder.readInt64().toString());
}
