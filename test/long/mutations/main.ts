// Makes small random changes to the source, one at a time, and counts those that a test notices.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { parseArgs } from "node:util";
import { seededRandom } from "../../../src/numerics/random.js";
import { MutatedCopy } from "./copy.js";
import { describeMutation, sitesIn } from "./sites.js";

const AREAS = ["engine", "market", "server"];
/** Tests that need neither a broker nor a browser, nor market data. */
const TEST_FOLDERS = [...AREAS, "config", "release"];
/** It would add minutes to every survivor. */
const TOO_SLOW = "test/server/crash.test.ts";

const { values } = parseArgs({
  options: {
    seed: { type: "string", default: "1" },
    count: { type: "string", default: "60" },
    unreached: { type: "boolean", default: false },
    jobs: { type: "string", default: "2" },
  },
});
const [count, jobs] = [Number(values.count), Number(values.jobs)];
if (![count, jobs].every((number) => Number.isInteger(number) && number > 0))
  throw new Error("--count and --jobs must be whole numbers above zero");

const filesIn = (folders, ending) =>
  folders
    .filter(existsSync)
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
    .filter((file) => file.endsWith(ending))
    .sort();

async function inParallel(items, work) {
  const queue = [...items];
  const worker = async () => {
    while (queue.length > 0) await work(queue.shift());
  };
  await Promise.all(Array.from({ length: jobs }, worker));
}

function allMutations() {
  const codeByFile = new Map();
  const sites = filesIn(
    AREAS.map((area) => `src/${area}`),
    ".ts",
  ).flatMap((file) => {
    const { code, sites } = sitesIn(file, readFileSync(file, "utf8"));
    codeByFile.set(file, code);
    return sites;
  });
  return { codeByFile, all: sites.map((site, id) => ({ ...site, id })) };
}

function sample(all) {
  const random = seededRandom(`mutations ${values.seed}`);
  return all
    .map((mutation) => ({ ...mutation, order: random() }))
    .sort((a, b) => a.order - b.order)
    .slice(0, count);
}

const hashOf = (files) =>
  files.reduce((hash, file) => hash.update(readFileSync(file)), createHash("sha256")).digest("hex");

/** Runs each test file unmutated, for its duration and the mutations that it reaches. Kept until code changes. */
async function survey(copy) {
  const inCopy = (folders, ending) =>
    filesIn(
      folders.map((folder) => join(copy.root, folder)),
      ending,
    );
  const shared = hashOf(inCopy(["src", "test"], ".ts").filter((file) => !/\.test\.ts$|main\.ts$/.test(file)));
  const folder = join("node_modules/.cache/mutations", shared);
  mkdirSync(folder, { recursive: true });
  const tests = [];
  await inParallel(
    inCopy(
      TEST_FOLDERS.map((name) => `test/${name}`),
      ".test.ts",
    ),
    async (path) => {
      const file = relative(copy.root, path);
      if (file === TOO_SLOW) return;
      const kept = join(folder, hashOf([path]));
      if (!existsSync(kept)) {
        const log = join(copy.scratch, file.replaceAll("/", "-"));
        writeFileSync(log, "");
        const { verdict, seconds, output } = await copy.test(file, { MUTATIONS_REACHED: log }, 900);
        if (verdict !== "passed") {
          console.log(`Left out: ${file} ${verdict} with no mutation\n${output}`);
          process.exitCode = 1;
          return;
        }
        // A file whose tests were all skipped can notice nothing.
        const ids = /Tests .*passed/.test(output) ? (readFileSync(log, "utf8").match(/\d+/g) ?? []) : [];
        writeFileSync(kept, JSON.stringify({ seconds, ids: ids.map(Number) }));
        console.log(`Surveyed ${file} in ${seconds.toFixed(0)} s`);
      }
      const { seconds, ids } = JSON.parse(readFileSync(kept, "utf8"));
      tests.push({ file, seconds, reached: new Set(ids) });
    },
  );
  return tests;
}

/** The seconds that a test costs, over a rough chance that it is the one to notice. */
function priceOf(test, { file }) {
  const words = basename(test.file, ".test.ts").split("-");
  const isNamesake = words.some((word) => file.includes(word.replace(/s$/, "")));
  const isNear = test.file.split("/")[1] === file.split("/")[1];
  return (
    test.seconds / ((isNamesake ? 4 : 1) * (isNear ? 5 : 1) * (/reference|recorded/.test(test.file) ? 4 : 1))
  );
}

async function judge(copy, tests, mutation) {
  const reaching = tests.filter(({ reached }) => reached.has(mutation.id));
  for (const { file, seconds } of reaching.sort((a, b) => priceOf(a, mutation) - priceOf(b, mutation))) {
    const { verdict } = await copy.test(file, { MUTATION: mutation.id }, 20 + 3 * seconds);
    if (verdict !== "passed") return { fate: verdict === "hung" ? "hung" : "killed", by: file };
  }
  return { fate: reaching.length === 0 ? "unreached" : "survived" };
}

const copy = new MutatedCopy();
process.on("exit", () => copy.remove());
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

const { codeByFile, all } = allMutations();
copy.build();
copy.install(codeByFile, all);
const tests = await survey(copy);
const unreached = all.filter(({ id }) => !tests.some(({ reached }) => reached.has(id)));
if (values.unreached)
  for (const mutation of unreached) console.log(`Unreached: ${describeMutation(mutation)}`);
const mutations = sample(all);
console.log(
  `${all.length} mutations, ${unreached.length} unreached. Seed ${values.seed} picks ${mutations.length}`,
);
copy.install(codeByFile, mutations);
const results = [];
await inParallel(mutations, async (mutation) => {
  const { fate, by } = await judge(copy, tests, mutation);
  results.push({ fate, by, mutation });
  console.log(`${results.length}. ${fate}${by ? ` (${by})` : ""}: ${describeMutation(mutation)}`);
});

const survivors = results.filter(({ by }) => by === undefined);
const hung = results.filter(({ fate }) => fate === "hung");
console.log("\nSurvivors:");
for (const { fate, mutation } of survivors) console.log(`  ${describeMutation(mutation)}  (${fate})`);
console.log(
  `\nKilled ${results.length - survivors.length} of ${results.length}, ${hung.length} by a time limit`,
);
