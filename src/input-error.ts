/** A fault in what the user supplied. Its message names the cause and is shown without a stack trace. */
export class InputError extends Error {
  override readonly name: string = "InputError";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
