import { execFile } from "node:child_process";
import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { z } from "zod";
import { SECOND } from "../../../market/duration.js";
import type { SaslSettings } from "../../settings.js";

const COMMAND_TIMEOUT = 10 * SECOND;

export interface AwsCredentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
  readonly expiresAt?: number;
}

/** What AWS's tools expect of a `credential_process`. */
const printedSchema = z.object({
  AccessKeyId: z.string().min(1),
  SecretAccessKey: z.string().min(1),
  SessionToken: z.string().nullish(),
  Expiration: z.iso.datetime({ offset: true }).nullish(),
});

/**
 * From the command that the user named, or else the environment, or else the shared credentials file. Unlike
 * AWS's own libraries this never falls back on a metadata service, so it opens no connection.
 */
export async function readAwsCredentials(
  { credentialsCommand, profile }: Pick<SaslSettings, "credentialsCommand" | "profile">,
  environment: NodeJS.ProcessEnv = process.env,
): Promise<AwsCredentials> {
  if (credentialsCommand) return runCommand(credentialsCommand);
  const fromEnvironment =
    profile === undefined ? credentialsIn((key) => environment[key.toUpperCase()]) : undefined;
  if (fromEnvironment) return fromEnvironment;
  const path = environment.AWS_SHARED_CREDENTIALS_FILE || join(homedir(), ".aws", "credentials");
  const name = profile ?? (environment.AWS_PROFILE || "default");
  const section = sectionOf(await readFile(path, "utf8").catch(() => ""), name);
  const fromFile = credentialsIn((key) => section.get(key));
  if (fromFile) return fromFile;
  throw new Error(
    `no AWS credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or give profile ${name} keys in ` +
      `${path}, or set kafka.sasl.credentialsCommand`,
  );
}

function credentialsIn(get: (key: string) => string | undefined): AwsCredentials | undefined {
  const [accessKeyId, secretAccessKey] = [get("aws_access_key_id"), get("aws_secret_access_key")];
  if (!accessKeyId || !secretAccessKey) return undefined;
  return { accessKeyId, secretAccessKey, sessionToken: get("aws_session_token") || undefined };
}

function sectionOf(text: string, name: string): Map<string, string> {
  const section = new Map<string, string>();
  let current: string | undefined;
  for (const line of text.split("\n").map((each) => each.trim())) {
    current = /^\[\s*(.*?)\s*\]/.exec(line)?.[1] ?? current;
    const [, key, value] = /^(\w+)\s*=\s*(\S*)/.exec(line) ?? [];
    if (current === name && key !== undefined) section.set(key.toLowerCase(), value!);
  }
  return section;
}

/** An error repeats nothing that the command printed, which may be a secret. */
async function runCommand([program, ...args]: readonly string[]): Promise<AwsCredentials> {
  const { stdout } = await promisify(execFile)(program!, args, { timeout: COMMAND_TIMEOUT }).catch(
    ({ code, signal }: { code?: unknown; signal?: string }) => {
      throw new Error(`kafka.sasl.credentialsCommand: ${program} failed (${code ?? signal})`);
    },
  );
  try {
    const printed = printedSchema.parse(JSON.parse(stdout));
    return {
      accessKeyId: printed.AccessKeyId,
      secretAccessKey: printed.SecretAccessKey,
      sessionToken: printed.SessionToken ?? undefined,
      expiresAt: printed.Expiration ? Date.parse(printed.Expiration) : undefined,
    };
  } catch {
    throw new Error(
      `kafka.sasl.credentialsCommand: ${program} printed no JSON with AccessKeyId and SecretAccessKey`,
    );
  }
}
