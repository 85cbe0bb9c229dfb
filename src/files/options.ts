import type { FeedSettings } from "../market/feeds.js";

export const DATE_ORDERS = ["dmy", "mdy", "ymd"] as const;
export const DECIMAL_MARKS = ["point", "comma"] as const;
export const VALUE_KINDS = [
  "prices",
  "levels",
  "log-returns",
  "simple-returns",
  "log-percent",
  "simple-percent",
] as const;

export type DateOrder = (typeof DATE_ORDERS)[number];
export type DecimalMark = (typeof DECIMAL_MARKS)[number];
export type ValueKind = (typeof VALUE_KINDS)[number];

export function isReturnKind(kind: ValueKind | undefined): boolean {
  return kind !== undefined && kind !== "prices" && kind !== "levels";
}

/** How to read a file. Whatever is left out is worked out from the file. */
export interface FileOptions {
  /** Picks one of the file's assets, or names the asset of a file that does not. */
  readonly asset?: string;
  /** A workbook's sheet or an archive's file, by name or by position from 1. */
  readonly sheet?: string;
  /** Which of several tables that follow one another, from 1. */
  readonly table?: number;
  /** A column is given by its header or by its position from 1. */
  readonly timeColumn?: string;
  readonly priceColumn?: string;
  readonly assetColumn?: string;
  readonly values?: ValueKind;
  /** Whether the settings give an asset `changes: absolute`, so that its values may be zero or negative. */
  readonly isLevel?: (asset: string) => boolean;
  /** Whether an asset's model is of its values, such as ranges, which need not move like a price. */
  readonly observesValues?: (asset: string) => boolean;
  readonly dateOrder?: DateOrder;
  readonly decimal?: DecimalMark;
  readonly separator?: string;
  readonly encoding?: string;
  /** The zone of times that are written without one. It says nothing about the market's hours. */
  readonly fileZone?: string;
  /** The format of a JSON file's messages. */
  readonly feed?: FeedSettings;
  /** Columns to read as explanatory variables. */
  readonly covariates?: readonly string[];
  /** Hears which columns were used, what was assumed and what was skipped. */
  readonly note?: (text: string) => void;
}
