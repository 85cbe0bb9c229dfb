import { finished, type Readable } from "node:stream";
import { HttpError } from "./http-error.js";

/**
 * Reads request bodies within one budget of bytes. Each may be within its own limit, and a hundred at once
 * would still fill the heap.
 */
export class BodyReader {
  private held: number = 0;

  constructor(private readonly budget: number) {}

  /** Gives `use` the body as text. Its bytes count against the budget until `use` has finished. */
  async read<Result>(
    source: Readable,
    limit: number,
    use: (text: string) => Promise<Result>,
  ): Promise<Result> {
    let size = 0;
    const admit = (bytes: number): HttpError | null => {
      size += bytes;
      this.held += bytes;
      if (size > limit) return tooLarge(limit);
      if (this.held <= this.budget) return null;
      return new HttpError(429, `over ${this.budget} bytes of requests are under way; send this one again`);
    };
    try {
      return await use(await textOf(source, admit));
    } finally {
      this.held -= size;
    }
  }
}

export function tooLarge(limit: number): HttpError {
  return new HttpError(413, `the body is larger than ${limit} bytes`);
}

/** After a refusal the rest is read and dropped, so that a client which is still sending gets its answer. */
function textOf(source: Readable, admit: (bytes: number) => HttpError | null): Promise<string> {
  const chunks: Buffer[] = [];
  return new Promise((resolve, reject) => {
    const refuse = (refusal: HttpError): void => {
      source.off("data", take);
      chunks.length = 0;
      reject(refusal);
    };
    const take = (chunk: Buffer): void => {
      chunks.push(chunk);
      const refusal = admit(chunk.length);
      if (refusal !== null) refuse(refusal);
    };
    source.on("data", take);
    finished(source, (error) => {
      if (error) refuse(new HttpError(400, "the body was cut short"));
      else
        resolve(
          Buffer.concat(chunks.splice(0))
            .toString()
            .replace(/^\ufeff/, ""),
        );
    });
  });
}
