// Imported by mutated code, in the tests' process and in every service or thread that they start.
import { appendFileSync } from "node:fs";

const { MUTATION, MUTATIONS_REACHED } = process.env;
const chosen = Number(MUTATION ?? -1);
const noted = new Uint8Array(2 ** 20);

/** Called only where the mutation would change a value, so that a test that cannot notice it is not run. */
export function isMutated(id) {
  if (noted[id] === 0) {
    noted[id] = 1;
    if (MUTATIONS_REACHED) appendFileSync(MUTATIONS_REACHED, `${id}\n`);
  }
  return id === chosen;
}

export function replaced(id, mutated, original) {
  const differs = mutated !== (typeof mutated === "boolean" ? Boolean(original) : original);
  return differs && isMutated(id) ? mutated : original;
}

/** The mutation moves the boundary: `<` to `<=` and the like. */
export function compared(id, operator, left, right) {
  if (left <= right && left >= right) return (operator.length === 2) !== isMutated(id);
  return operator[0] === "<" ? left < right : left > right;
}
