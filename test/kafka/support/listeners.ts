import { execFileSync } from "node:child_process";
import { generateKeyPairSync } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { freePort } from "../../support/broker-process.js";
import { startRelay } from "./relay.js";

export const USER = { username: "risk", password: "a-password-for-tests" };

export function selfSigned(folder, name) {
  const [certFile, keyFile] = [join(folder, `${name}.crt`), join(folder, `${name}.key`)];
  const request = `req -x509 -nodes -days 2 -newkey rsa:2048 -subj /CN=${name} -addext subjectAltName=IP:127.0.0.1`;
  execFileSync("openssl", [...request.split(" "), "-keyout", keyFile, "-out", certFile], { stdio: "ignore" });
  return { certFile, keyFile };
}

/** Broker properties for more listeners: mutual TLS, SASL over TLS, and one that is reached through a relay. */
export async function extraListeners(folder, port) {
  const ports = {
    mutual: await freePort(),
    sasl: await freePort(),
    relayed: await freePort(),
  };
  const relay = await startRelay(ports.relayed);
  const [server, client] = [selfSigned(folder, "broker"), selfSigned(folder, "client")];
  const keystore = join(folder, "broker.pem");
  writeFileSync(keystore, readFileSync(server.keyFile, "utf8") + readFileSync(server.certFile, "utf8"));
  const { publicKey, privateKey: tokenKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const keySet = pathToFileURL(join(folder, "token-keys.json"));
  writeFileSync(
    keySet,
    JSON.stringify({ keys: [{ ...publicKey.export({ format: "jwk" }), kid: "tests", alg: "RS256" }] }),
  );
  const direct = `PLAINTEXT://127.0.0.1:${port},MUTUAL://127.0.0.1:${ports.mutual},SASL://127.0.0.1:${ports.sasl}`;
  const login = (module) => `org.apache.kafka.common.security.${module}LoginModule required`;
  const properties = {
    listeners: `${direct},RELAYED://127.0.0.1:${ports.relayed}`,
    "advertised.listeners": `${direct},RELAYED://${relay.address}`,
    "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,MUTUAL:SSL,SASL:SASL_SSL,RELAYED:PLAINTEXT",
    "ssl.keystore.type": "PEM",
    "ssl.keystore.location": keystore,
    "ssl.truststore.type": "PEM",
    "ssl.truststore.location": client.certFile,
    "listener.name.mutual.ssl.client.auth": "required",
    "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
    "listener.name.sasl.oauthbearer.sasl.jaas.config": `${login("oauthbearer.OAuthBearer")};`,
    "listener.name.sasl.oauthbearer.sasl.server.callback.handler.class":
      "org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallbackHandler",
    "listener.name.sasl.oauthbearer.connections.max.reauth.ms": 3_600_000,
    "sasl.oauthbearer.jwks.endpoint.url": keySet.href,
    "sasl.oauthbearer.expected.audience": "kafka",
    "sasl.oauthbearer.expected.issuer": "tests",
    "listener.name.sasl.plain.sasl.jaas.config": `${login("plain.Plain")} user_${USER.username}="${USER.password}";`,
    "listener.name.sasl.scram-sha-256.sasl.jaas.config": `${login("scram.Scram")};`,
    "listener.name.sasl.scram-sha-512.sasl.jaas.config": `${login("scram.Scram")};`,
  };
  const flags = [`--java=-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=${keySet.href}`];
  return { properties, flags, tokenKey, ports, relay, caFile: server.certFile, client };
}
