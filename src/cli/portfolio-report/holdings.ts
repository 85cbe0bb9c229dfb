import { InputError } from "../../input-error.js";
import { listOf } from "../../portfolio/sample.js";

const NAMES_SHOWN = 40;

export interface HoldingFlags {
  readonly weights?: string;
  readonly positions?: string;
  readonly market?: string;
}

type Holdings = { weights: Record<string, number> } | { positions: Record<string, number> };

/** What the flags say is held, checked against the file's `assets`. */
export function parseHoldings(
  { weights, positions, market }: HoldingFlags,
  assets: readonly string[],
): Holdings {
  if (market !== undefined) checkKnown("--market", market, assets);
  if (positions !== undefined) return { positions: parseAmounts("--positions", positions, assets) };
  if (weights === undefined || weights === "equal") {
    return {
      weights: equalWeights(assets.length === 1 ? assets : assets.filter((asset) => asset !== market)),
    };
  }
  const names = weights.split(",").map((name) => name.trim());
  if (names.some((name) => name.includes("=") && !assets.includes(name))) {
    return { weights: parseAmounts("--weights", weights, assets) };
  }
  checkNames("--weights", names, assets);
  return { weights: equalWeights(names) };
}

function equalWeights(names: readonly string[]): Record<string, number> {
  return Object.fromEntries(names.map((name) => [name, 1 / names.length]));
}

function parseAmounts(flag: string, text: string, assets: readonly string[]): Record<string, number> {
  const entries = text.split(",").map((item): [string, number] => {
    // The last sign, since tickers such as EURUSD=X hold one.
    const [, name, amount] = /^(.+)=\s*([^=\s]+)\s*$/s.exec(item) ?? [];
    if (name === undefined || !Number.isFinite(Number(amount))) {
      throw new InputError(
        `${flag}: expected NAME=NUMBER, such as IBM=0.5, but found ${JSON.stringify(item)}`,
      );
    }
    return [name.trim(), Number(amount)];
  });
  checkNames(
    flag,
    entries.map(([name]) => name),
    assets,
  );
  return Object.fromEntries(entries);
}

function checkNames(flag: string, names: readonly string[], assets: readonly string[]): void {
  for (const [index, name] of names.entries()) {
    checkKnown(flag, name, assets);
    if (names.indexOf(name) < index) throw new InputError(`${flag}: duplicate asset ${JSON.stringify(name)}`);
  }
}

function checkKnown(flag: string, name: string, assets: readonly string[]): void {
  if (assets.includes(name)) return;
  const alike = assets.find((asset) => asset.toLowerCase() === name.toLowerCase());
  const hint = alike
    ? `Did you mean ${JSON.stringify(alike)}?`
    : `The file has ${listOf(assets, NAMES_SHOWN)}`;
  throw new InputError(`${flag}: unknown asset ${JSON.stringify(name)}. ${hint}`);
}
