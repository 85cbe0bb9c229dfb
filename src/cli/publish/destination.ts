import type { Config } from "../../config/schema.js";
import { InputError } from "../../input-error.js";
import { openPublisher } from "../../kafka/publisher.js";
import type { Tick } from "../../market/tick.js";
import type { TickReceipt } from "../../server/bodies.js";
import { HttpPublisher } from "./http-publisher.js";
import type { AssetStatusRow } from "./outcome.js";

export type Rejected = TickReceipt["rejected"];

export interface Destination {
  readonly name: string;
  /** Resolves once the ticks are durable, with those known to be rejected. */
  send(ticks: readonly Tick[]): Promise<Rejected>;
  /** Where the assets stand now, if the destination can tell. */
  latest?(): Promise<AssetStatusRow[]>;
  close?(): void;
}

interface Address {
  readonly url?: string;
  readonly token?: string;
}

export function checkDestination({ url }: Address, config: Config): void {
  if (url === undefined && config.kafka.brokers.length === 0) {
    throw new InputError("say where to publish, with --brokers host:port or --url http://host:port");
  }
}

export async function openDestination({ url, token }: Address, config: Config): Promise<Destination> {
  if (url !== undefined) {
    const http = new HttpPublisher(url, token || undefined);
    return {
      name: http.target.origin,
      send: async (ticks) => (await http.send(ticks)).rejected,
      latest: () => http.latest(),
    };
  }
  const kafka = await openPublisher(config.kafka);
  return { name: kafka.topic, send: (ticks) => kafka.send(ticks).then(() => []), close: () => kafka.close() };
}
