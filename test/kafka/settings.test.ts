import { fileURLToPath } from "node:url";
import { describe, expect, it } from "vitest";
import { readConnectionOptions } from "../../src/kafka/client/network/connection-options.js";
import { kafkaSettingsSchema } from "../../src/kafka/settings.js";
import { validate } from "../../src/validate.js";

const access = (settings) => () => readConnectionOptions(validate(kafkaSettingsSchema, settings, "kafka"));

describe("Kafka settings", () => {
  it.each([
    [{ brokers: ["kafka://a:9092"] }, "brokers[0]: expected a host and port"],
    [{ brokers: ["a:70000"] }, "brokers[0]: expected a host and port"],
    [{ topicPrefix: "a b" }, "topicPrefix: expected 1 to 200 letters"],
    [{ sessionTimeout: "10ms" }, "sessionTimeout: expected between 1s and 5m"],
    [{ sasl: { password: "secret" } }, "sasl: mechanism, username and password go together"],
    [{ tls: { enabled: true, certFile: "a.pem" } }, "tls: certFile and keyFile go together"],
    [{ tls: { caFile: "a.pem" } }, "tls: a certificate is given, but enabled is false"],
    [
      { tls: { enabled: true, caFile: fileURLToPath(new URL("../../package.json", import.meta.url)) } },
      "is not a PEM file",
    ],
  ])("%j is refused by name", (settings, message) => {
    expect(access(settings)).toThrow(message);
  });

  it("a key pasted in place of its path is not repeated in the error", () => {
    expect(access({ tls: { enabled: true, certFile: "secret", keyFile: "secret" } })).toThrow(
      /^kafka.tls.certFile: cannot read the file \(ENOENT\)$/,
    );
  });
});
