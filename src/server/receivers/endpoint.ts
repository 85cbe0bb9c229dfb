import { unescape as decodePercent } from "node:querystring";
import { SECOND } from "../../market/duration.js";

export interface Failure {
  /** Never the URL or an error's text, either of which may hold a secret. */
  readonly cause: string;
  /** Null when no answer came. */
  readonly status: number | null;
  /** What the answer's Retry-After asked for, in milliseconds. */
  readonly retryAfter: number;
}

/** An address to which JSON is posted. Redirects are not followed. */
export class Endpoint {
  private readonly url: URL;
  private readonly headers: Record<string, string> = { "content-type": "application/json" };

  constructor(
    url: string,
    token: string | undefined,
    private readonly timeout: number,
  ) {
    this.url = new URL(url);
    const { username, password } = this.url;
    if (username || password) {
      // fetch refuses credentials in a URL.
      this.headers.authorization = `Basic ${Buffer.from(decodePercent(`${username}:${password}`)).toString("base64")}`;
      this.url.username = "";
      this.url.password = "";
    }
    if (token) this.headers.authorization = `Bearer ${token}`;
  }

  async post(body: object, abandon: AbortSignal): Promise<Failure | null> {
    const attempt = new AbortController();
    const giveUp = (): void => attempt.abort();
    const deadline = setTimeout(giveUp, this.timeout);
    abandon.addEventListener("abort", giveUp);
    try {
      const { url, headers } = this;
      const { signal } = attempt;
      const response = await fetch(url, {
        method: "POST",
        headers,
        body: JSON.stringify(body),
        redirect: "manual",
        signal,
      });
      await response.body?.cancel();
      const { ok, status } = response;
      return ok
        ? null
        : { cause: `status ${status}`, status, retryAfter: waitIn(response.headers.get("retry-after")) };
    } catch (error) {
      const code = (error as { cause?: { code?: string } }).cause?.code;
      const cause = attempt.signal.aborted ? "no answer in time" : (code ?? "no connection");
      return { cause, status: null, retryAfter: 0 };
    } finally {
      clearTimeout(deadline);
      abandon.removeEventListener("abort", giveUp);
    }
  }
}

/** The header holds seconds or a date. */
function waitIn(header: string | null): number {
  return Math.max(0, Number(header) * SECOND || Date.parse(header ?? "") - Date.now() || 0);
}
