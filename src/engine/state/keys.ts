/** Keys are a letter and the asset's name, split by how often the record changes. Portfolios have "p". */
export const FEED_PREFIX = "f/";
export const DELETED_PREFIX = "d/";
export const WATCHERS_PREFIX = "s/";

/** Changes with every tick. */
export function feedKey(asset: string): string {
  return FEED_PREFIX + asset;
}

/** Changes with every bar. */
export function headKey(asset: string): string {
  return `h/${asset}`;
}

/** Changes with every fit. */
export function parametersKey(asset: string): string {
  return `m/${asset}`;
}

/** Changes with every bar, or every quarter-hour of shorter ones. */
export function outlookKey(asset: string): string {
  return `o/${asset}`;
}

/** Never changes. */
export function chunkKey(asset: string, index: number): string {
  return `w/${index}/${asset}`;
}
