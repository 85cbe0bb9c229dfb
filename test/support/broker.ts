import { afterAll, beforeAll } from "vitest";
import { isInstalled, startBroker, startCluster } from "./broker-process.js";
import { scratchFolder } from "./cli.js";
import { describeNeeding } from "./shared-data.js";

/**
 * A suite with a real broker of its own. `options` is given a scratch folder. `body` gets an object that holds
 * the options and the broker from its first test on.
 */
export function describeWithBroker(title, body, options) {
  return describeWithJava(title, () => {
    const broker = {};
    const scratch = {};
    beforeAll(async () => {
      Object.assign(scratch, scratchFolder());
      const chosen = await options(scratch.path);
      Object.assign(broker, chosen, await startBroker(chosen));
    });
    afterAll(async () => {
      await broker.stop?.();
      scratch.remove?.();
    });
    body(broker);
  });
}

/** The same with three brokers. */
export function describeWithCluster(title, body) {
  return describeWithJava(title, () => {
    const cluster = {};
    beforeAll(async () => void Object.assign(cluster, await startCluster()));
    afterAll(() => cluster.stop?.());
    body(cluster);
  });
}

function describeWithJava(title, suite) {
  const available = isInstalled("javac", "-version") && isInstalled("mvn", "--version");
  return describeNeeding(available, "Java 17 and Maven, for a real Kafka broker", title, suite);
}
