import { messageOf } from "../../../input-error.js";
import { SECOND } from "../../../market/duration.js";

const TIMEOUT = 10 * SECOND;

interface JsonRequest {
  /** Sent as HTTP Basic authentication if there is a user name. */
  readonly credentials: { readonly username?: string; readonly password?: string };
  /** Makes the request a POST. */
  readonly form?: URLSearchParams;
  readonly signal?: AbortSignal;
}

/** The body is undefined unless it is JSON. No redirect is followed, since the user did not give its address. */
export async function requestJson(
  url: URL,
  { credentials: { username, password = "" }, form, signal }: JsonRequest,
): Promise<{ status: number; body: Record<string, unknown> | undefined }> {
  const basic = `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`;
  const ending = new AbortController();
  const abort = (): void => ending.abort(new Error(`no answer in ${TIMEOUT} ms`));
  const timer = setTimeout(abort, TIMEOUT).unref();
  signal?.addEventListener("abort", abort);
  try {
    const response = await fetch(url, {
      method: form ? "POST" : "GET",
      body: form,
      headers: { accept: "application/json", ...(username !== undefined && { authorization: basic }) },
      redirect: "manual",
      signal: ending.signal,
    });
    const body = await response.json().catch(() => undefined);
    return { status: response.status, body: body as Record<string, unknown> | undefined };
  } catch (error) {
    const cause = (error as Error).cause as NodeJS.ErrnoException | undefined;
    throw new Error(cause?.message || cause?.code || messageOf(error));
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", abort);
  }
}
