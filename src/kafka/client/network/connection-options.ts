import { readFileSync } from "node:fs";
import { createSecureContext } from "node:tls";
import type { SASLOptions } from "kafkajs";
import { InputError, messageOf } from "../../../input-error.js";
import type { KafkaSettings } from "../../settings.js";
import type { ConnectionOptions } from "../kafkajs.js";

/** Reads the certificates, so that a bad one is refused at the start. */
export function readConnectionOptions({ brokers, tls, sasl }: KafkaSettings): ConnectionOptions {
  const credentials = sasl.mechanism === undefined ? undefined : (sasl as SASLOptions);
  if (!tls.enabled) return { brokers, sasl: credentials };
  const [ca, cert, key] = (["caFile", "certFile", "keyFile"] as const).map((name) =>
    readPem(name, tls[name]),
  );
  try {
    return { brokers, sasl: credentials, ssl: { secureContext: createSecureContext({ ca, cert, key }) } };
  } catch (error) {
    throw new InputError(`kafka.tls: the certificate and key cannot be used: ${messageOf(error)}`);
  }
}

function readPem(name: string, path: string | undefined): string | undefined {
  if (path === undefined) return undefined;
  let text: string;
  try {
    text = readFileSync(path, "utf8");
  } catch (error) {
    // The message leaves out the path, in case the user put the key itself in that setting.
    throw new InputError(
      `kafka.tls.${name}: cannot read the file (${(error as NodeJS.ErrnoException).code})`,
    );
  }
  if (!text.includes("-----BEGIN ")) throw new InputError(`kafka.tls.${name}: ${path} is not a PEM file`);
  return text;
}
