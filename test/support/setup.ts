import { afterEach } from "vitest";

// A long run of synchronous tests would otherwise starve the worker's messages to vitest, which then fails it.
afterEach(() => new Promise((resolve) => setImmediate(resolve)));
