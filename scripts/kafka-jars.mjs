// Apache Kafka's jars, fetched from Maven Central into the user's cache on first use.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

export const KAFKA_VERSION = "4.2.0";
/** A small heap and a quick start. */
export const LIGHT_JVM = ["-Xmx400m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"];

const pomOf = (version) => `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>tailwatch</groupId><artifactId>broker</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>${version}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version>
    </dependency>
  </dependencies>
</project>`;

export function runTool(what, command, args, cwd) {
  const shell = process.platform === "win32" && command === "mvn";
  const result = spawnSync(command, args, { cwd, shell, encoding: "utf8" });
  if (result.error?.code === "ENOENT")
    throw new Error(`${command} was not found: the broker needs Java 17 and Maven`);
  if (result.status !== 0) throw new Error(`could not ${what}:\n${result.stdout}${result.stderr}`);
}

/** A Java class path that holds Kafka. */
export function kafkaClassPath(version = KAFKA_VERSION) {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "tailwatch");
  const jars = join(cache, `kafka-${version}`);
  if (!existsSync(jars)) fetchJars(version, cache, jars);
  return join(jars, "*");
}

function fetchJars(version, cache, jars) {
  console.error(`Fetching Apache Kafka ${version} into ${jars}`);
  mkdirSync(cache, { recursive: true });
  const work = mkdtempSync(join(cache, "fetching-"));
  try {
    writeFileSync(join(work, "pom.xml"), pomOf(version));
    const goal = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies";
    runTool("fetch Kafka", "mvn", ["--batch-mode", "--quiet", goal, "-DoutputDirectory=jars"], work);
    renameSync(join(work, "jars"), jars);
  } catch (error) {
    // Another run may have got there first.
    if (!existsSync(jars)) throw error;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
