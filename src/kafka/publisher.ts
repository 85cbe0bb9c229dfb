import { InputError, messageOf } from "../input-error.js";
import type { Tick } from "../market/tick.js";
import { Cluster } from "./client/network/cluster.js";
import { readConnectionOptions } from "./client/network/connection-options.js";
import { Link } from "./client/network/link.js";
import { SEND_RETRY_TIME, Sender } from "./client/sender.js";
import { prepareTickTopic } from "./client/topics.js";
import { tickRecord } from "./records.js";
import type { KafkaSettings } from "./settings.js";

export interface Publisher {
  readonly topic: string;
  /** Resolves once the ticks are durable. */
  send(ticks: readonly Tick[]): Promise<void>;
  close(): void;
}

/** Writes ticks to the tick topic, keyed by asset, creating the topic if need be. Fails with `InputError`s. */
export async function openPublisher(settings: KafkaSettings): Promise<Publisher> {
  const cluster = new Cluster(readConnectionOptions(settings));
  const link = new Link(cluster);
  const close = (): void => {
    link.close();
    cluster.close();
  };
  const giveUp = (error: unknown): never => {
    close();
    throw error instanceof InputError ? error : new InputError(cluster.describeTrouble(messageOf(error)));
  };
  const topic = await prepareTickTopic(link, settings, { retryFor: SEND_RETRY_TIME }).catch(giveUp);
  const sender = new Sender(link, settings.compression);
  return {
    topic: topic.name,
    send: (ticks) =>
      sender
        .send((pending) => {
          for (const tick of ticks) pending.add(topic.name, topic.partitionOf(tick.asset), tickRecord(tick));
        })
        .catch(giveUp),
    close,
  };
}
