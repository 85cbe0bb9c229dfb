import { InputError, messageOf } from "../input-error.js";
import type { Tick } from "../market/tick.js";
import { readConnectionOptions } from "./client/network/connection-options.js";
import { describeTrouble, Link } from "./client/network/link.js";
import { SEND_RETRY_TIME, Sender } from "./client/sender.js";
import { prepareTickTopic, tickTopicName } from "./client/topics.js";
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
  const access = readConnectionOptions(settings);
  const link = new Link({ access, tickTopic: tickTopicName(settings) });
  const giveUp = (error: unknown): never => {
    link.close();
    throw error instanceof InputError ? error : new InputError(describeTrouble(access, messageOf(error)));
  };
  const topic = await prepareTickTopic(link, settings, { retryFor: SEND_RETRY_TIME / 2 }).catch(giveUp);
  const sender = new Sender(link);
  return {
    topic: topic.name,
    send: (ticks) =>
      sender
        .send((pending) => {
          for (const tick of ticks) pending.add(topic.name, topic.partitionOf(tick.asset), tickRecord(tick));
        })
        .catch(giveUp),
    close: () => link.close(),
  };
}
