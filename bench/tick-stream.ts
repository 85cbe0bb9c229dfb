// The market of the Kafka benchmarks: live assets with full windows, each ticking 60 times a bar.
import { setTimeout as sleep } from "node:timers/promises";
import type { AssetCommand } from "../src/engine/commands/commands.js";
import { Cluster } from "../src/kafka/client/network/cluster.js";
import { readConnectionOptions } from "../src/kafka/client/network/connection-options.js";
import { Link } from "../src/kafka/client/network/link.js";
import { PendingRecords } from "../src/kafka/client/pending-records.js";
import { Producer } from "../src/kafka/client/producer.js";
import type { Position } from "../src/kafka/client/protocol/places.js";
import { prepareTopics, type Topics } from "../src/kafka/client/topics.js";
import { type KafkaSettings, kafkaSettingsSchema } from "../src/kafka/settings.js";
import { SECOND } from "../src/market/duration.js";
import { type Random, seededRandom } from "../src/numerics/random.js";
import { eventually, startServe } from "../test/support/service.js";
import { assetName, drawReturn, fullWindow, HISTORY_END, settingsWithWindow } from "./market.js";

export const ASSETS = 1000;
export const TICKS_A_BAR = 60;
/** With the default grace of 2 s, the third tick of a minute closes the bar before it. */
export const CLOSING_SECOND = 3;

interface Market {
  readonly assets: number;
  readonly window: number;
}

/** The window is the default for intraday bars. */
const USUAL_MARKET: Market = { assets: ASSETS, window: 12_000 };

export type Service = Awaited<ReturnType<typeof startServe>>;

export class TickStream {
  /** Seconds of market time written so far. Every asset ticks once in each. */
  seconds: number = 0;
  private prices: number[] = [];
  private readonly random: Random = seededRandom("ticks");

  private constructor(
    readonly settings: KafkaSettings,
    readonly topics: Topics,
    readonly market: Market,
    private readonly link: Link,
    private readonly producer: Producer,
  ) {}

  static async open(broker: string, topicPrefix: string, market: Market = USUAL_MARKET): Promise<TickStream> {
    const settings = kafkaSettingsSchema.parse({ brokers: [broker], topicPrefix });
    const link = new Link(new Cluster(readConnectionOptions(settings)));
    const topics = await prepareTopics(link, settings);
    return new TickStream(settings, topics, market, link, await Producer.open(link, null));
  }

  /** The real `serve`, on default settings but for `config`, once every asset is live in it. */
  async startService(config: object = {}): Promise<Service> {
    const { brokers, topicPrefix } = this.settings;
    const { assets, window } = this.market;
    const template = await fullWindow(settingsWithWindow(window));
    this.prices = Array(assets).fill(template.lastBar.price);
    for (let index = 0; index < assets; index++) await this.command({ ...template, asset: assetName(index) });
    const service = await startServe({ config: { ...config, kafka: { brokers, topicPrefix } } });
    const loaded = async (): Promise<number> =>
      (await service.metric('tailwatch_events_total{type="parameters"}')) ?? 0;
    for (let count = 0; count < assets; count = await loaded()) {
      await eventually(async () => (await loaded()) > count, "the assets to go live");
      await sleep(SECOND);
    }
    return service;
  }

  /** The next ticks, as a plain producer would write them. */
  next(seconds: number): PendingRecords {
    const { ticks } = this.topics;
    const pending = new PendingRecords();
    for (const end = this.seconds + seconds; this.seconds < end; ) {
      const time = HISTORY_END + ++this.seconds * SECOND;
      for (let index = 0; index < this.prices.length; index++) {
        const asset = assetName(index);
        this.prices[index]! *= Math.exp(drawReturn(this.random, 0.00007));
        const value = `{"asset":"${asset}","time":${time},"price":${this.prices[index]!.toFixed(3)}}`;
        pending.add(ticks.name, ticks.partitionOf(asset), { key: asset, value });
      }
    }
    return pending;
  }

  async command(command: AssetCommand): Promise<void> {
    const { name, partitionOf } = this.topics.commands;
    const pending = new PendingRecords();
    pending.add(name, partitionOf(command.asset), { key: command.asset, value: JSON.stringify(command) });
    await this.send(pending);
  }

  /** Gives the offset at which each batch was written. */
  send(pending: PendingRecords): Promise<Position[]> {
    return this.producer.send(pending);
  }

  close(): void {
    this.link.close();
    this.link.cluster.close();
  }
}
