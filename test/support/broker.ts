import { afterAll, beforeAll } from "vitest";
import { isInstalled, startBroker } from "./broker-process.js";
import { scratchFolder } from "./cli.js";
import { describeNeeding } from "./shared-data.js";

/**
 * A suite with a real broker of its own. `options` is given a scratch folder. `body` gets an object that holds
 * the options and the broker from its first test on.
 */
export function describeWithBroker(title, body, options) {
  const available = isInstalled("java", "-version") && isInstalled("mvn", "--version");
  return describeNeeding(available, "Java 17 and Maven, for a real Kafka broker", title, () => {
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
