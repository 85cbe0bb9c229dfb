import { afterAll, beforeAll } from "vitest";
import { isInstalled, startBroker } from "./broker-process.js";
import { describeNeeding } from "./shared-data.js";

/** A suite with a real broker of its own. `body` gets an object that is filled in before its first test. */
export function describeWithBroker(title, body, options = async () => ({})) {
  const available = isInstalled("java", "-version") && isInstalled("mvn", "--version");
  return describeNeeding(available, "Java 17 and Maven, for a real Kafka broker", title, () => {
    const broker = {};
    beforeAll(async () => {
      Object.assign(broker, await startBroker(await options()));
    });
    afterAll(() => broker.stop?.());
    body(broker);
  });
}
