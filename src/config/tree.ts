/** Settings as they were written, before they are checked. */
export type Tree = Readonly<Record<string, unknown>>;

export function isTree(value: unknown): value is Tree {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function treeAt(path: readonly string[], value: unknown): Tree {
  return path.reduceRight((inner, key) => ({ [key]: inner }), value) as Tree;
}

/** `over` wins, key by key. A list or a model is replaced whole, and an undefined value changes nothing. */
export function mergeTrees(under: Tree, over: Tree): Tree {
  const merged = new Map(Object.entries(under));
  for (const [key, value] of Object.entries(over)) {
    if (value === undefined) continue;
    const old = merged.get(key) ?? {};
    merged.set(key, key !== "model" && isTree(value) && isTree(old) ? mergeTrees(old, value) : value);
  }
  return Object.fromEntries(merged);
}
