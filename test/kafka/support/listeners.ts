import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { freePort } from "../../support/broker-process.js";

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
    relay: await freePort(),
  };
  const [server, client] = [selfSigned(folder, "broker"), selfSigned(folder, "client")];
  const keystore = join(folder, "broker.pem");
  writeFileSync(keystore, readFileSync(server.keyFile, "utf8") + readFileSync(server.certFile, "utf8"));
  const direct = `PLAINTEXT://127.0.0.1:${port},MUTUAL://127.0.0.1:${ports.mutual},SASL://127.0.0.1:${ports.sasl}`;
  const login = (module) => `org.apache.kafka.common.security.${module}LoginModule required`;
  const properties = {
    listeners: `${direct},RELAYED://127.0.0.1:${ports.relayed}`,
    "advertised.listeners": `${direct},RELAYED://127.0.0.1:${ports.relay}`,
    "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,MUTUAL:SSL,SASL:SASL_SSL,RELAYED:PLAINTEXT",
    "ssl.keystore.type": "PEM",
    "ssl.keystore.location": keystore,
    "ssl.truststore.type": "PEM",
    "ssl.truststore.location": client.certFile,
    "listener.name.mutual.ssl.client.auth": "required",
    "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
    "listener.name.sasl.plain.sasl.jaas.config": `${login("plain.Plain")} user_${USER.username}="${USER.password}";`,
    "listener.name.sasl.scram-sha-256.sasl.jaas.config": `${login("scram.Scram")};`,
    "listener.name.sasl.scram-sha-512.sasl.jaas.config": `${login("scram.Scram")};`,
  };
  return { properties, ports, caFile: server.certFile, client };
}

export const API = { produce: 0, endTransaction: 26 };

/** A network between the log and the test's broker that can be made to fail. */
export async function startRelay({ relay: port, relayed }) {
  const sockets = new Set();
  const relay = {
    address: `127.0.0.1:${port}`,
    /** Connections stay open, but nothing passes. */
    silent: false,
    /** The next request of this API is carried out, but its connection is cut in place of the answer. */
    loseAnswerTo: undefined,
  };
  const server = createServer((near) => {
    const far = connect(relayed, "127.0.0.1");
    let losing = false;
    near.on("data", (data) => {
      const isWhole = data.length > 6 && data.readInt32BE(0) === data.length - 4;
      if (isWhole && data.readInt16BE(4) === relay.loseAnswerTo)
        [losing, relay.loseAnswerTo] = [true, undefined];
      if (!relay.silent) far.write(data);
    });
    far.on("data", (data) => (losing ? near.destroy() : relay.silent || near.write(data)));
    for (const socket of [near, far]) {
      sockets.add(socket.setNoDelay());
      socket.on("error", () => undefined).on("close", () => [near, far].map((each) => each.destroy()));
    }
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  onTestFinished(async () => {
    for (const socket of sockets) socket.destroy();
    await once(server.close(), "close");
  });
  return relay;
}
