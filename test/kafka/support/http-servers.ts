// An OAuth token server and a Schema Registry on loopback. They follow RFC 6749 and Confluent's API reference.
import { sign } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";

/** `answer` gives a status and a body. While `down` is set, that status is the answer to everything. */
async function serve(answer) {
  const state = { down: undefined, requests: [] };
  const server = createServer(async (request, response) => {
    const basic = Buffer.from(
      request.headers.authorization?.replace("Basic ", "") ?? "",
      "base64",
    ).toString();
    const path = decodeURIComponent(request.url.split("?")[0]);
    state.requests.push({ path, basic, form: Object.fromEntries(new URLSearchParams(await text(request))) });
    const [status, body] = state.down ? [state.down, {}] : answer(state.requests.at(-1));
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return Object.assign(state, { url: `http://127.0.0.1:${server.address().port}` });
}

export const CLIENT = { clientId: "risk desk", clientSecret: "a:secret+for/tests" };

/** Issues JWTs that are signed with `key`. */
export function startTokenServer(key, { seconds = 3600 } = {}) {
  const encode = (part) => Buffer.from(JSON.stringify(part)).toString("base64url");
  return serve(({ basic, form }) => {
    const [id, secret] = basic.split(":").map(decodeURIComponent);
    if (id !== CLIENT.clientId || secret !== CLIENT.clientSecret) return [401, { error: "invalid_client" }];
    if (form.grant_type !== "client_credentials") return [400, { error: "unsupported_grant_type" }];
    const iat = Math.ceil(Date.now() / 1000);
    const claims = {
      sub: "risk",
      aud: form.audience,
      scope: form.scope,
      iss: "tests",
      iat,
      exp: iat + seconds,
    };
    const signed = `${encode({ alg: "RS256", kid: "tests" })}.${encode(claims)}`;
    const token = `${signed}.${sign("sha256", Buffer.from(signed), key).toString("base64url")}`;
    return [200, { access_token: token, token_type: "Bearer", expires_in: seconds }];
  });
}

export const REGISTRY_USER = { username: "key", password: "a-registry-secret" };

export function startRegistry(answers) {
  return serve(({ path, basic }) => {
    if (basic !== `${REGISTRY_USER.username}:${REGISTRY_USER.password}`) return [401, { error_code: 401 }];
    return answers[path] ? [200, answers[path]] : [404, { error_code: 40403, message: "Schema not found" }];
  });
}
