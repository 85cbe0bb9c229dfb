import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { readAwsCredentials } from "../../src/kafka/client/auth/aws-credentials.js";
import { TokenCache } from "../../src/kafka/client/auth/bearer.js";
import { signMskToken } from "../../src/kafka/client/auth/msk-iam.js";
import { scratchFolder } from "../support/cli.js";

const signed = JSON.parse(readFileSync(new URL("../fixtures/msk-tokens.json", import.meta.url), "utf8"));

function partsOf(token) {
  const { origin, pathname, searchParams } = new URL(Buffer.from(token, "base64url").toString());
  return {
    origin,
    pathname,
    ...Object.fromEntries(searchParams),
    "User-Agent": searchParams.has("User-Agent"),
  };
}

describe("MSK IAM", () => {
  it.each(signed)("the token for $region has the fields and signature of AWS's own signer", (each) => {
    const { value, lifetime } = signMskToken(each.region, each.credentials, Date.parse(each.time));
    expect(partsOf(value)).toEqual(partsOf(each.token));
    expect([/^[\w-]+$/.test(value), lifetime]).toEqual([true, 900_000]);
  });

  it("a token lasts no longer than its credentials", () => {
    expect(signMskToken("us-east-1", { ...signed[0].credentials, expiresAt: 5000 }, 0).lifetime).toBe(5000);
  });

  it("credentials come from the environment, or a profile's file, or nowhere", async () => {
    const folder = scratchFolder();
    onTestFinished(folder.remove);
    const file = { AWS_SHARED_CREDENTIALS_FILE: join(folder.path, "credentials") };
    await expect(readAwsCredentials({}, file)).rejects.toThrow("no AWS credentials");
    const profile = (name) =>
      `[${name}]\r\n# a note\r\naws_access_key_id = ${name}\r\naws_secret_access_key=s/+=\r\n`;
    writeFileSync(
      file.AWS_SHARED_CREDENTIALS_FILE,
      `${profile("default")}${profile("risk")}aws_session_token = t`,
    );
    const both = { ...file, AWS_ACCESS_KEY_ID: "variable", AWS_SECRET_ACCESS_KEY: "s" };
    expect(await readAwsCredentials({}, file)).toEqual({ accessKeyId: "default", secretAccessKey: "s/+=" });
    expect(await readAwsCredentials({}, both)).toEqual({ accessKeyId: "variable", secretAccessKey: "s" });
    expect(await readAwsCredentials({ profile: "risk" }, both)).toMatchObject({
      accessKeyId: "risk",
      sessionToken: "t",
    });
  });

  it("a named command is asked, and what it prints is never repeated", async () => {
    const printing = (text) =>
      readAwsCredentials({ credentialsCommand: [process.execPath, "-p", JSON.stringify(text)] }, {});
    const printed = {
      Version: 1,
      AccessKeyId: "a",
      SecretAccessKey: "s",
      Expiration: "1970-01-01T00:00:09+00:00",
    };
    expect(await printing(JSON.stringify(printed))).toEqual({
      accessKeyId: "a",
      secretAccessKey: "s",
      expiresAt: 9000,
    });
    await expect(printing("hidden")).rejects.toThrow(/^(?!.*hidden).*printed no JSON/);
  });
});

it("a token is renewed before it ends, and serves to its end while the issuer is away", async () => {
  vi.useFakeTimers({ now: 0, toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  let issued = 0;
  const cache = new TokenCache(async () => {
    if (issued === 2) throw new Error("away");
    return { value: `token ${++issued}`, lifetime: 100_000 };
  });
  const at = (seconds) => vi.setSystemTime(1000 * seconds) && cache.get();
  expect(await Promise.all([at(0), at(0)])).toEqual(["token 1", "token 1"]);
  expect([await at(79), issued]).toEqual(["token 1", 1]);
  expect([await at(81), issued]).toEqual(["token 1", 2]);
  expect([await at(89), await at(165), await at(180)]).toEqual(["token 2", "token 2", "token 2"]);
  await expect(at(182)).rejects.toThrow("away");
});
