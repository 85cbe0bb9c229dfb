import { type Command, InvalidArgumentError, Option } from "commander";
import { DATE_ORDERS, DECIMAL_MARKS, VALUE_KINDS } from "../../files/options.js";
import { FEED_FORMATS, type FeedSettings } from "../../market/feeds.js";

export type { FileOptions } from "../../files/options.js";

/** The flags of every command that reads a file. Their values are `FileOptions`. */
export function addFileOptions(command: Command): Command {
  const options = [
    new Option("--asset <name>", "read only this asset, or name the asset of a file that does not"),
    new Option("--sheet <name>", "of a workbook, or a file in a zip archive; by name or position"),
    new Option("--table <number>", "which of several that follow one another").argParser(parsePosition),
    new Option("--time-column <column>", "by header or position; DATE,TIME for two"),
    new Option("--price-column <column>", "by header or position; A,B for a column an asset"),
    new Option("--asset-column <column>", "by header or position"),
    new Option("--values <kind>", "what the price column holds").choices(VALUE_KINDS),
    new Option("--date-order <order>", "of day, month and year").choices(DATE_ORDERS),
    new Option("--decimal <mark>", "the decimal mark").choices(DECIMAL_MARKS),
    new Option("--separator <text>", 'between cells: a character, "tab" or "space"'),
    new Option("--encoding <name>", "such as windows-1251 or shift_jis"),
    new Option("--file-zone <zone>", "of times written without one, such as Europe/Berlin (default: UTC)"),
    new Option("--feed <format>", `of a JSON file: ${FEED_FORMATS.join(", ")}`).argParser(parseFeed),
  ];
  for (const option of options) command.addOption(option.helpGroup("Reading the file (rarely needed):"));
  return command;
}

export function noteToStderr(text: string): void {
  process.stderr.write(`${text}\n`);
}

function parsePosition(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("Expected a whole number from 1.");
  return Number(text);
}

function parseFeed(name: string): FeedSettings {
  const format = FEED_FORMATS.find((known) => known === name);
  if (format === undefined) throw new InvalidArgumentError(`Allowed choices are ${FEED_FORMATS.join(", ")}.`);
  return { format };
}
