import { type Command, Option } from "commander";
import type { Tree } from "../../config/tree.js";
import { CHANNELS, type Channel } from "../../market/formats/feed-formats.js";

export interface FeedOptions {
  readonly symbols?: string[];
  readonly channel?: Channel;
}

export function addFeedOptions(command: Command): Command {
  const split = (text: string): string[] => text.split(",").map((symbol) => symbol.trim());
  return command
    .addOption(
      new Option("--symbols <list>", "to subscribe to on a live feed, separated by commas").argParser(split),
    )
    .addOption(
      new Option("--channel <name>", "which of the feed's prices to read (default: trades)").choices(
        CHANNELS,
      ),
    );
}

/** In the shape of the config's `feed`. */
export function feedFlags(
  url: string | undefined,
  format: string | undefined,
  { symbols, channel }: FeedOptions,
): Tree {
  return { url, format, symbols, channel };
}
