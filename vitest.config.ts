import { defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";

/** Minutes each on real prices, so they have a command of their own: `npm run test:long`. */
export const ON_REQUEST: string[] = [
  "test/cli/portfolio-dow.test.ts",
  "test/engine/portfolio/real-books.test.ts",
  "test/server/real-ticks.test.ts",
];

/** Started last, these would each run on alone while the other core stood idle. */
const LONGEST = /kafka\/(broker|cluster)\.test|package\.test|browser\.test/;

class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isLong = ({ moduleId }: TestSpecification): number => Number(LONGEST.test(moduleId));
    return (await super.sort(files)).sort((first, second) => isLong(second) - isLong(first));
  }
}

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ON_REQUEST,
    setupFiles: ["test/support/setup.ts"],
    // Generous, because no test asserts on speed and machines differ.
    testTimeout: 120_000,
    hookTimeout: 240_000,
    maxWorkers: 2,
    minWorkers: 1,
    sequence: { sequencer: LongestFirst },
  },
});
