import aws4 from "aws4";
import { SECOND } from "../../../market/duration.js";
import type { AwsCredentials } from "./aws-credentials.js";
import type { Token } from "./bearer.js";

const VALID_SECONDS = 900;

/**
 * MSK's token is a URL for the action `kafka-cluster:Connect`, signed by AWS Signature Version 4 and encoded as
 * base64url. The URL is never requested: the broker checks it.
 */
export function signMskToken(region: string, credentials: AwsCredentials, now: number = Date.now()): Token {
  const date = new Date(now).toISOString().replace(/[-:]|\.\d+/g, "");
  const { host, path } = aws4.sign(
    {
      host: `kafka.${region}.amazonaws.com`,
      path: `/?Action=kafka-cluster%3AConnect&X-Amz-Date=${date}&X-Amz-Expires=${VALID_SECONDS}`,
      service: "kafka-cluster",
      region,
      signQuery: true,
    },
    credentials,
  );
  const value = Buffer.from(`https://${host}${path}&User-Agent=tailwatch`).toString("base64url");
  const credentialsLast = (credentials.expiresAt ?? Number.POSITIVE_INFINITY) - now;
  return { value, lifetime: Math.min(VALID_SECONDS * SECOND, credentialsLast) };
}
