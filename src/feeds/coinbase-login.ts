/** Coinbase's market data needs no key, but a connection that has one is served more reliably. */
import { createHmac, createPrivateKey, type KeyObject, randomBytes, sign } from "node:crypto";
import { InputError } from "../input-error.js";
import type { LiveFeedSettings } from "./settings.js";

const TOKEN_SECONDS = 120;
const ED25519_BYTES = 32;

/** The fields that sign a subscription to Coinbase Exchange. */
export function exchangeLogin({ key, secret, passphrase }: LiveFeedSettings): Record<string, string> {
  if (!key && !secret && !passphrase) return {};
  if (!key || !secret || !passphrase) {
    throw new InputError(
      "a login to Coinbase Exchange needs all of TAILWATCH_FEED_KEY, TAILWATCH_FEED_SECRET and TAILWATCH_FEED_PASSPHRASE",
    );
  }
  const timestamp = String(Math.floor(Date.now() / 1000));
  const signature = createHmac("sha256", Buffer.from(secret, "base64"))
    .update(`${timestamp}GET/users/self/verify`)
    .digest("base64");
  return { key, passphrase, timestamp, signature };
}

/** The field that signs one subscription to Advanced Trade. Each needs a token of its own. */
export function advancedLogin({ key, secret }: LiveFeedSettings): { jwt?: string } {
  if (!key && !secret) return {};
  if (!key || !secret) {
    throw new InputError(
      "a login to Coinbase Advanced Trade needs the key's name in TAILWATCH_FEED_KEY and its private key in TAILWATCH_FEED_SECRET",
    );
  }
  const privateKey = privateKeyOf(secret);
  const isEdwards = privateKey.asymmetricKeyType === "ed25519";
  const now = Math.floor(Date.now() / 1000);
  const header = {
    alg: isEdwards ? "EdDSA" : "ES256",
    typ: "JWT",
    kid: key,
    nonce: randomBytes(16).toString("hex"),
  };
  const claims = { iss: "cdp", sub: key, nbf: now, exp: now + TOKEN_SECONDS };
  const signed = [header, claims]
    .map((part) => Buffer.from(JSON.stringify(part)).toString("base64url"))
    .join(".");
  const signature = sign(isEdwards ? null : "sha256", Buffer.from(signed), {
    key: privateKey,
    dsaEncoding: "ieee-p1363",
  });
  return { jwt: `${signed}.${signature.toString("base64url")}` };
}

/** Coinbase gives an EC key as PEM, often with its line ends written `\n`, and an Ed25519 pair as base64. */
function privateKeyOf(secret: string): KeyObject {
  try {
    if (secret.includes("-----BEGIN")) return createPrivateKey(secret.replaceAll("\\n", "\n"));
    const pair = Buffer.from(secret, "base64");
    const [d, x] = [pair.subarray(0, ED25519_BYTES), pair.subarray(ED25519_BYTES)].map((half) =>
      half.toString("base64url"),
    );
    return createPrivateKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", d, x } });
  } catch {
    throw new InputError(
      "TAILWATCH_FEED_SECRET is neither an EC private key in PEM nor an Ed25519 key in base64",
    );
  }
}
