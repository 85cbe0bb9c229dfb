import type { Mechanism } from "kafkajs";
import { SECOND } from "../../../market/duration.js";
import { Encoder } from "../kafkajs.js";

/** A token is replaced when this share of its life is left, or this long if that is more. */
const RENEWAL_SHARE = 0.2;
/** kafkajs authenticates again 10 s before a session ends, and must then be given a token that lasts longer. */
const RENEWAL_MARGIN = 12 * SECOND;

export interface Token {
  readonly value: string;
  /** Milliseconds for which it is valid from now. */
  readonly lifetime: number;
}

interface Held {
  readonly value: string;
  readonly renewAt: number;
  readonly expiresAt: number;
}

/** One token for all of a process's connections. */
export class TokenCache {
  private held: Held | undefined;
  private fetching: Promise<Held> | undefined;

  constructor(private readonly fetchToken: () => Promise<Token>) {}

  /** A token that is due for renewal still serves while its issuer is slow or away. */
  async get(): Promise<string> {
    const { held } = this;
    if (held && Date.now() < held.renewAt) return held.value;
    this.fetching ??= this.renew().finally(() => {
      this.fetching = undefined;
    });
    if (held && Date.now() < held.expiresAt - RENEWAL_MARGIN) {
      this.fetching.catch(() => undefined);
      return held.value;
    }
    try {
      return (await this.fetching).value;
    } catch (error) {
      if (held && Date.now() < held.expiresAt) return held.value;
      throw error;
    }
  }

  forget(): void {
    this.held = undefined;
  }

  private async renew(): Promise<Held> {
    const askedAt = Date.now();
    const { value, lifetime } = await this.fetchToken();
    const expiresAt = askedAt + lifetime;
    this.held = { value, renewAt: expiresAt - Math.max(RENEWAL_SHARE * lifetime, RENEWAL_MARGIN), expiresAt };
    return this.held;
  }
}

/**
 * SASL/OAUTHBEARER (RFC 7628). kafkajs's own does not read the broker's answer, and so takes a refused token
 * for an accepted one.
 */
export function bearerMechanism(
  tokens: TokenCache,
  extensions: Readonly<Record<string, string>> = {},
): Mechanism {
  const refused = (reason: string): Error => {
    tokens.forget();
    return new Error(`SASL OAUTHBEARER authentication failed: ${reason}`);
  };
  return {
    mechanism: "oauthbearer",
    authenticationProvider: ({ saslAuthenticate }) => ({
      async authenticate(): Promise<void> {
        const pairs = Object.entries({ auth: `Bearer ${await tokens.get()}`, ...extensions });
        const message = `n,,\x01${pairs.map(([key, value]) => `${key}=${value}\x01`).join("")}\x01`;
        const challenge = await saslAuthenticate({
          request: { encode: () => new Encoder(512).writeBytes(Buffer.from(message)).buffer },
          // kafkajs puts the length of the answer in front of it.
          response: { decode: (bytes) => bytes.subarray(4), parse: (bytes) => bytes.toString() },
        }).catch((error: Error & { type?: string }) => {
          throw error.type === undefined ? error : refused(error.message);
        });
        // A broker that accepts the token says nothing. MSK describes the session, with no status.
        if (challenge?.includes('"status"')) throw refused(`the broker refused the token: ${challenge}`);
      },
    }),
  };
}
