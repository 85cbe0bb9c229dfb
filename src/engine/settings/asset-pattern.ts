/** `*` stands for any run of characters; everything else stands for itself. Linear in the name's length. */
export function matchesPattern(pattern: string, name: string): boolean {
  const [prefix = "", ...rest] = pattern.split("*");
  const suffix = rest.pop();
  if (suffix === undefined) return name === pattern;
  if (!name.startsWith(prefix)) return false;
  let position = prefix.length;
  for (const piece of rest) {
    const found = name.indexOf(piece, position);
    if (found < 0) return false;
    position = found + piece.length;
  }
  return name.length - suffix.length >= position && name.endsWith(suffix);
}

/** The `match` patterns that fit none of the names. A misspelt one would leave an asset on the defaults unnoticed. */
export function unmatchedPatterns(
  overrides: readonly { readonly match: string }[],
  assets: Iterable<string>,
): string[] {
  const names = new Set(assets);
  const list = [...names];
  const fits = (pattern: string): boolean =>
    pattern.includes("*") ? list.some((name) => matchesPattern(pattern, name)) : names.has(pattern);
  return [...new Set(overrides.map(({ match }) => match))].filter((pattern) => !fits(pattern));
}
