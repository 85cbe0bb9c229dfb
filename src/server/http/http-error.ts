/** A refusal with its status. The message goes to the client, so it names the cause and holds no secret. */
export class HttpError extends Error {
  override readonly name: string = "HttpError";

  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }

  get headers(): Record<string, string> {
    if (this.status === 401) return { "www-authenticate": "Bearer" };
    return this.status === 429 || this.status === 503 ? { "retry-after": "1" } : {};
  }
}
