import { token } from "../preferences.js";

const TIMEOUT_MS = 30_000;

/** Reads a route of the public API. A failure's message is fit to show. */
export async function get<Body>(path: string): Promise<Body> {
  const bearer = token.get();
  const response = await fetch(`v1/${path}`, {
    headers: bearer ? { authorization: `Bearer ${bearer}` } : {},
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => {
    throw new Error("the service does not answer");
  });
  if (response.ok) return response.json();
  const body: { error?: string } = await response.json().catch(() => ({}));
  throw new Error(body.error ?? `the service answered with status ${response.status}`);
}
