import { token } from "../preferences.js";

const TIMEOUT_MS = 30_000;

/** Reads a route of the public API. Here and below, a failure's message is fit to show. */
export async function get<Body>(path: string): Promise<Body> {
  return (await request("GET", path)).json();
}

export async function send<Body>(method: "POST" | "DELETE", path: string, body?: unknown): Promise<Body> {
  return (await request(method, path, body)).json();
}

/** Saves a route's answer as a file. A plain link would not carry the token. */
export async function download(path: string, fileName: string): Promise<void> {
  const anchor = document.createElement("a");
  anchor.href = URL.createObjectURL(await (await request("GET", path)).blob());
  anchor.download = fileName;
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), TIMEOUT_MS);
}

async function request(method: string, path: string, body?: unknown): Promise<Response> {
  const bearer = token.get();
  const response = await fetch(`v1/${path}`, {
    method,
    headers: {
      ...(bearer && { authorization: `Bearer ${bearer}` }),
      ...(body !== undefined && { "content-type": "application/json" }),
    },
    body: body === undefined ? undefined : JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => {
    throw new Error("the service does not answer");
  });
  if (response.ok) return response;
  const answer: { error?: string } = await response.json().catch(() => ({}));
  throw new Error(answer.error ?? `the service answered with status ${response.status}`);
}
