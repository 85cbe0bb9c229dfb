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
    [
      { sasl: { mechanism: "oauthbearer", clientId: "a" } },
      "mechanism, tokenUrl, clientId and clientSecret go together",
    ],
    [{ sasl: { mechanism: "plain", region: "eu-west-1" } }, "sasl: region does not go with plain"],
    [{ sasl: { mechanism: "aws-msk-iam", region: "eu-west-1" } }, "aws-msk-iam needs kafka.tls.enabled"],
    [{ schemaRegistry: { url: "https://a:b@registry" } }, "with no credentials in it"],
    [{ schemaRegistry: { username: "a" } }, "url, username and password go together"],
    [{ sources: [{ pattern: "(" }] }, "sources[0].pattern: expected a regular expression"],
    [{ sources: [{ format: "kraken" }] }, "sources[0]: give a topic or a pattern"],
    [{ topics: { state: { partitions: 3 } } }, "state takes its name and partitions from"],
    [
      { topics: { events: { config: { "cleanup.policy": "delete" } } } },
      "the cleanup.policy of events is fixed",
    ],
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
