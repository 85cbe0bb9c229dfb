import { readFileSync } from "node:fs";
import { createSecureContext } from "node:tls";
import type { SASLOptions } from "kafkajs";
import { InputError, messageOf } from "../../../input-error.js";
import type { KafkaSettings, SaslSettings } from "../../settings.js";
import { readAwsCredentials } from "../auth/aws-credentials.js";
import { bearerMechanism, TokenCache } from "../auth/bearer.js";
import { requestToken } from "../auth/client-credentials.js";
import { signMskToken } from "../auth/msk-iam.js";
import type { ConnectionOptions } from "../kafkajs.js";

/** Reads the certificates, so that a bad one is refused at the start. */
export function readConnectionOptions({ brokers, clientId, tls, sasl }: KafkaSettings): ConnectionOptions {
  const credentials = mechanismOf(sasl, tls.enabled);
  if (!tls.enabled) return { brokers, clientId, sasl: credentials };
  const [ca, cert, key] = (["caFile", "certFile", "keyFile"] as const).map((name) =>
    readPem(name, tls[name]),
  );
  try {
    return {
      brokers,
      clientId,
      sasl: credentials,
      ssl: { secureContext: createSecureContext({ ca, cert, key }) },
    };
  } catch (error) {
    throw new InputError(`kafka.tls: the certificate and key cannot be used: ${messageOf(error)}`);
  }
}

function mechanismOf(sasl: SaslSettings, overTls: boolean): ConnectionOptions["sasl"] {
  switch (sasl.mechanism) {
    case undefined:
      return undefined;
    case "oauthbearer":
      return bearerMechanism(new TokenCache(() => requestToken(sasl)), sasl.extensions);
    case "aws-msk-iam":
      if (!overTls) throw new InputError("kafka.sasl: aws-msk-iam needs kafka.tls.enabled");
      return bearerMechanism(
        new TokenCache(async () => signMskToken(sasl.region!, await readAwsCredentials(sasl))),
      );
    default:
      return { ...sasl } as SASLOptions;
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
