import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, it, onTestFinished } from "vitest";
import { WebSocketServer } from "ws";
import { parse } from "yaml";
import { loadConfig } from "../../src/config/load.js";
import { Access } from "../../src/server/http/access.js";
import { runCli, scratchFolder } from "../support/cli.js";
import { findProgram } from "../support/programs.js";
import { startServe } from "../support/service.js";
import { describeNeeding } from "../support/shared-data.js";

const pathOf = (file) => fileURLToPath(new URL(`../../${file}`, import.meta.url));
const textOf = (file) => readFileSync(pathOf(file), "utf8");
const read = (file) => parse(textOf(file), { merge: true });

const compose = read("deploy/compose/compose.yaml");
const rules = read("deploy/prometheus/alerts.yaml").groups.flatMap((group) => group.rules);
const queries = read("deploy/grafana/tailwatch.json").panels.flatMap(({ targets }) =>
  targets.map(({ expr }) => expr),
);
const imageEnvironment = Object.fromEntries(
  [...textOf("Dockerfile").matchAll(/(TAILWATCH_\w+)=(\S+)/g)].map(([, name, value]) => [name, value]),
);

describe("the Compose stack", () => {
  it("publishes ports on loopback only, since it has no log-in", () => {
    const ports = Object.values(compose.services).flatMap((service) => service.ports ?? []);

    expect(ports).toHaveLength(4);
    expect(ports.filter((port) => !port.startsWith("127.0.0.1:"))).toEqual([]);
  });

  it("mounts only files that exist", () => {
    const mounts = Object.values(compose.services).flatMap((service) => service.volumes ?? []);
    const sources = mounts
      .map((mount) => mount.split(":")[0])
      .filter((source) => !(source in compose.volumes));

    expect(sources.length).toBeGreaterThan(0);
    expect(sources.filter((source) => !existsSync(pathOf(`deploy/compose/${source}`)))).toEqual([]);
  });

  it("has a valid config, under which Prometheus may scrape the service", () => {
    const { server } = loadConfig({
      file: pathOf("deploy/compose/tailwatch.yaml"),
      environment: imageEnvironment,
    });
    const [host] = read("deploy/compose/prometheus.yaml").scrape_configs[0].static_configs[0].targets;

    expect(host).toBe(`tailwatch:${server.port}`);
    expect(() => new Access(server).check({ host }, "read")).not.toThrow();
  });

  it.each(["tailwatch", "feed"])("gives %s only flags that its command has", async (name) => {
    const [command, ...args] = compose.services[name].command;
    const { stdout } = await runCli([command, "--help"]);

    for (const flag of args.filter((arg) => arg.startsWith("--"))) expect(stdout).toContain(`  ${flag} <`);
  });
});

describe("the Kubernetes manifests", () => {
  const { template } = read("deploy/kubernetes/deployment.yaml").spec;

  it("have a valid config, under which nothing listens without tokens", () => {
    const { server } = loadConfig({
      file: pathOf("deploy/kubernetes/tailwatch.yaml"),
      environment: imageEnvironment,
    });

    expect(template.spec.containers[0].ports[0].containerPort).toBe(server.port);
    expect(() => new Access(server)).toThrow(/without tokens/);
  });

  it("select the Deployment's pods", () => {
    expect(read("deploy/kubernetes/service.yaml").spec.selector).toEqual(template.metadata.labels);
    expect(read("deploy/kubernetes/disruption-budget.yaml").spec.selector.matchLabels).toEqual(
      template.metadata.labels,
    );
  });
});

describe("monitoring", () => {
  it("names only metrics, label values and probes that the service has", async () => {
    // The feed's metrics exist only where there is a feed.
    const exchange = new WebSocketServer({ host: "127.0.0.1", port: 0 });
    onTestFinished(() => exchange.close());
    await once(exchange, "listening");
    const feed = { format: "coinbase", url: `ws://127.0.0.1:${exchange.address().port}`, symbols: ["A"] };
    const service = await startServe({ config: { feed } });
    onTestFinished(service.stop);
    const metrics = (await service.get("/metrics")).body;
    const expressions = [...queries, ...rules.map(({ expr }) => expr)].join("\n");
    const names = new Set(expressions.match(/\b(tailwatch|process|nodejs)_\w+/g));
    const values = [...expressions.matchAll(/\b(reason|rule|outcome|status)(?:=~?|!=)"([^"]+)"/g)].flatMap(
      ([, label, choices]) => choices.split("|").map((value) => `${label}="${value}"`),
    );
    const probes = `${textOf("deploy/kubernetes/deployment.yaml")} ${textOf("Dockerfile")}`.match(
      /\/\w+z\b/g,
    );

    expect(Math.min(names.size, values.length, probes.length)).toBeGreaterThan(3);
    expect([...names].filter((name) => !metrics.includes(`# TYPE ${name.replace(/_bucket$/, "")} `))).toEqual(
      [],
    );
    expect(values.filter((value) => !metrics.includes(value))).toEqual([]);
    for (const probe of probes) expect((await service.get(probe)).status, probe).toBe(200);
  });

  it("has each alert in the runbook", () => {
    const runbook = textOf("docs/operations.md");

    expect(rules.map(({ alert }) => alert).filter((alert) => !runbook.includes(alert))).toEqual([]);
  });
});

const promtool = findProgram("promtool");

describeNeeding(Boolean(promtool), "promtool on PATH", "the Prometheus files", () => {
  const complaintsOf = (args) => {
    const { status, stdout, stderr } = spawnSync(promtool, args, { encoding: "utf8" });
    return status === 0 ? "" : `${status}: ${stdout}${stderr}`;
  };

  it("are valid as the container sees them", () => {
    const folder = scratchFolder();
    onTestFinished(folder.remove);
    for (const mount of compose.services.prometheus.volumes.filter((volume) => volume.endsWith(":ro"))) {
      const [source, target] = mount.split(":");
      cpSync(pathOf(`deploy/compose/${source}`), join(folder.path, target));
    }

    expect(complaintsOf(["check", "config", join(folder.path, "etc/prometheus/prometheus.yml")])).toBe("");
  });

  it("fire each alert on its fault, and none on a healthy service", () => {
    const tested = read("test/deploy/alerts-cases.yaml").tests.flatMap((test) => test.alert_rule_test ?? []);

    expect(complaintsOf(["test", "rules", pathOf("test/deploy/alerts-cases.yaml")])).toBe("");
    expect(new Set(tested.map(({ alertname }) => alertname))).toEqual(
      new Set(rules.map(({ alert }) => alert)),
    );
  });

  it("hold Grafana queries that parse", () => {
    const folder = scratchFolder();
    onTestFinished(folder.remove);
    const file = join(folder.path, "queries.yaml");
    const records = queries.map((query, index) => ({
      record: `query${index}`,
      expr: query.replaceAll("$__rate_interval", "1m"),
    }));
    writeFileSync(file, JSON.stringify({ groups: [{ name: "grafana", rules: records }] }));

    expect(complaintsOf(["check", "rules", file])).toBe("");
  });
});
