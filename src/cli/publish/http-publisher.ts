import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError, messageOf } from "../../input-error.js";
import { MINUTE, SECOND } from "../../market/duration.js";
import { encodeTick } from "../../market/feeds.js";
import type { Tick } from "../../market/tick.js";
import {
  type AssetRow,
  assetRowSchema,
  errorSchema,
  type TickReceipt,
  tickReceiptSchema,
} from "../../server/bodies.js";

const RETRY_MS = 250;
const PATIENCE_MS = 30 * SECOND;
/** For a service that was started on the line before, and is not listening yet. */
const START_UP_MS = 10 * SECOND;
const ANSWER_MS = 10 * MINUTE;
const BUSY_STATUSES: ReadonlySet<number> = new Set([429, 502, 503, 504]);

interface Failure {
  readonly cause: string;
  readonly retry: boolean;
}

/** Posts ticks to a service. A request that may have been lost is sent again under its idempotency key. */
export class HttpPublisher {
  readonly target: URL;
  private readonly credentials: Readonly<Record<string, string>>;
  /** Until the service has answered once, a failure to connect is soon taken for a wrong address. */
  private reached: boolean = false;

  constructor(url: string, token: string | undefined) {
    const target = URL.canParse(url) ? new URL(url) : null;
    if (!target || !/^https?:$/.test(target.protocol) || target.username || target.password) {
      throw new InputError(
        "--url: expected an http or https address without a password, such as http://127.0.0.1:8080",
      );
    }
    if (token !== undefined && !/^[!-~]+$/.test(token)) {
      throw new InputError("the token must be printable ASCII without spaces");
    }
    target.pathname = `${target.pathname.replace(/(\/v1\/ticks)?\/*$/, "")}/v1/ticks`;
    // The service may be set up for a vendor's feed, and ticks are sent in our own format.
    target.searchParams.set("feed", "tailwatch");
    this.target = target;
    this.credentials = token === undefined ? {} : { authorization: `Bearer ${token}` };
  }

  async send(ticks: readonly Tick[]): Promise<TickReceipt> {
    const headers: Record<string, string> = {
      ...this.credentials,
      "content-type": "application/x-ndjson",
      "idempotency-key": randomUUID(),
    };
    const body = ticks.map(encodeTick).join("\n");
    let failingSince: number | undefined;
    for (;;) {
      const result = await this.post(headers, body);
      if ("accepted" in result) return result;
      failingSince ??= Date.now();
      if (!result.retry || Date.now() - failingSince > (this.reached ? PATIENCE_MS : START_UP_MS)) {
        throw new InputError(
          `cannot publish to ${this.target.origin}${this.target.pathname}: ${result.cause}`,
        );
      }
      await sleep(RETRY_MS);
    }
  }

  /** Each asset's latest event. None if the service does not say: the ticks are in, so that is no failure. */
  async latest(): Promise<AssetRow[]> {
    try {
      const signal = AbortSignal.timeout(PATIENCE_MS);
      const response = await fetch(new URL("assets", this.target), { headers: this.credentials, signal });
      return assetRowSchema.array().parse(await response.json());
    } catch {
      return [];
    }
  }

  private async post(headers: Record<string, string>, body: string): Promise<TickReceipt | Failure> {
    try {
      const signal = AbortSignal.timeout(ANSWER_MS);
      const response = await fetch(this.target, { method: "POST", headers, body, signal });
      this.reached = true;
      return readAnswer(response.status, await response.text());
    } catch (error) {
      const cause = (error as { cause?: NodeJS.ErrnoException }).cause;
      return {
        cause: cause?.message || cause?.code || messageOf(error),
        retry: this.reached || cause?.code === "ECONNREFUSED",
      };
    }
  }
}

function readAnswer(status: number, text: string): TickReceipt | Failure {
  let answer: unknown;
  try {
    answer = JSON.parse(text);
  } catch {
    answer = null;
  }
  const receipt = tickReceiptSchema.safeParse(answer).data;
  if (receipt) return receipt;
  const refusal = errorSchema.safeParse(answer).data?.error ?? "the answer is not Tailwatch's";
  const advice = status === 401 || status === 403 ? "; give a write token by TAILWATCH_TOKEN or --token" : "";
  return { cause: `${refusal} (HTTP ${status})${advice}`, retry: BUSY_STATUSES.has(status) };
}
