import type { Measurement } from "./measurement.js";

const suite: { run(): Promise<Measurement[]> } = await import(`./${process.argv[2]}.js`);
process.stdout.write(`\n${JSON.stringify(await suite.run())}\n`, () => process.exit(0));
