import { InputError } from "../../../input-error.js";

/** A request that is sound in itself, but has no such portfolio or does not suit the one there is. */
export class Refusal extends InputError {
  constructor(
    readonly kind: "missing" | "conflict",
    message: string,
  ) {
    super(message);
  }
}
