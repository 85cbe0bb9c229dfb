import { z } from "zod";
import { messageOf } from "../../../input-error.js";
import { MINUTE, SECOND } from "../../../market/duration.js";
import type { SaslSettings } from "../../settings.js";
import { Unavailable } from "../kafkajs.js";
import type { Token } from "./bearer.js";
import { requestJson } from "./http.js";

/** For an issuer that does not say how long its token lasts. */
const ASSUMED_LIFETIME = MINUTE;

const grantSchema = z.object({
  access_token: z.string().regex(/^[\x21-\x7e]+$/),
  expires_in: z.coerce.number().positive().optional().catch(undefined),
});

/** OAuth 2's client credentials grant (RFC 6749, section 4.4). */
export async function requestToken({
  tokenUrl,
  clientId,
  clientSecret,
  scope,
  audience,
}: SaslSettings): Promise<Token> {
  const url = new URL(tokenUrl!);
  const form = new URLSearchParams({
    grant_type: "client_credentials",
    ...(scope && { scope }),
    ...(audience && { audience }),
  });
  const credentials = {
    username: encodeURIComponent(clientId!),
    password: encodeURIComponent(clientSecret!),
  };
  const { status, body } = await requestJson(url, { credentials, form }).catch((error: unknown) => {
    throw new Unavailable(`the token server at ${url.origin} cannot be reached: ${messageOf(error)}`);
  });
  const grant = grantSchema.safeParse(body);
  if (status === 200 && grant.success) {
    const { access_token: value, expires_in: seconds } = grant.data;
    return { value, lifetime: seconds === undefined ? ASSUMED_LIFETIME : seconds * SECOND };
  }
  // Only the error's code is repeated, because a description may quote the request.
  const code = typeof body?.error === "string" ? ` (${body.error.slice(0, 50)})` : "";
  const message = `the token server at ${url.origin} answered ${status}${code} with no token`;
  throw status >= 500 || status === 429 ? new Unavailable(message) : new Error(message);
}
