// Delivery over a log that the test controls. receivers.test.ts runs the whole service.
import { pino } from "pino";
import { describe, expect, it, onTestFinished } from "vitest";
import { Dispatcher } from "../../src/server/receivers/dispatcher.js";
import { receiversSchema } from "../../src/server/receivers/settings.js";
import { Silences } from "../../src/server/receivers/silences.js";
import { targetsOf } from "../../src/server/receivers/targets.js";
import { serverSettingsSchema, webhookSettingsSchema } from "../../src/server/settings.js";
import { View } from "../../src/server/view/view.js";
import {
  alertmanagerProgram,
  ROUTING_KEY,
  startAlertmanager,
  startPagerDuty,
  startReceiver,
  startSlack,
} from "../support/receivers.js";
import { eventually } from "../support/service.js";
import { describeNeeding } from "../support/shared-data.js";
import { alert, deliveryOf, forecast, range } from "./events.js";

const ago = (minutes) => new Date(Date.now() - minutes * 60_000).toISOString();

let seq = 0;
const fired = (asset, more = {}) =>
  alert(asset, ++seq, "firing", {
    asOf: ago(0),
    severity: "critical",
    summary: `${asset} fell.`,
    move: -0.01,
    ...more,
  });
const resolved = (firing) => ({
  ...firing,
  id: `${firing.id}-over`,
  state: "resolved",
  summary: `Resolved: ${firing.summary}`,
});

async function startDelivery({ receivers = [], webhook = {}, texts = new Map() }) {
  const notes = {
    read: (prefix) => new Map([...texts].filter(([key]) => key.startsWith(prefix))),
    async write(changes) {
      for (const [key, text] of changes) text === null ? texts.delete(key) : texts.set(key, text);
    },
    async refresh() {},
  };
  const [outcomes, logged, followers] = [[], [], []];
  const view = new View(serverSettingsSchema.parse({}).history);
  const silences = new Silences(() => notes);
  const dispatcher = new Dispatcher({
    targets: targetsOf(
      receiversSchema.parse(receivers.map((receiver) => ({ groupWait: "0s", ...receiver }))),
      webhookSettingsSchema.parse(webhook),
    ),
    following: { notes, follow: async (request) => void followers.push(request) },
    view,
    silences,
    base: "https://risk.example",
    logger: pino({ level: "error" }, { write: (line) => logged.push(line) }),
    count: (_, outcome, alerts) => outcomes.push(...Array(alerts).fill(outcome)),
  });
  await dispatcher.start();
  const stop = () => dispatcher.stop(0);
  onTestFinished(stop);
  const publish = async (...events) => {
    view.apply(deliveryOf(events));
    await followers[0].take({
      events: events.map((event) => ({ event, committedAt: Date.now() })),
      position: "p",
    });
  };
  const isIdle = () => [...dispatcher.receivers.values()].every(({ outbox }) => outbox.size === 0);
  /** Publishes, and waits until the receivers have all that they are owed. */
  const send = (...events) => publish(...events).then(() => eventually(isIdle));
  return { publish, send, stop, silences, texts, outcomes, logged };
}

describe("the webhook setting", () => {
  async function startWebhook(statuses, settings = {}) {
    const { url, requests } = await startReceiver(() => [
      statuses.length > 0 ? statuses.shift() : 200,
      { location: "/elsewhere" },
    ]);
    const delivery = await startDelivery({
      webhook: {
        url: `${url.replace("//", "//user:p%40ss@")}/secret-path`,
        retryDelay: "1ms",
        attempts: 3,
        ...settings,
      },
    });
    const send = async (count) => {
      await delivery.send(...range(1, count).map((each) => alert("A", each)));
      return requests.map(({ body }) => body.seq);
    };
    return { ...delivery, send, requests };
  }

  it("tries again after a server error, and keeps the alerts in order", async () => {
    const { send, outcomes, requests } = await startWebhook([500, 429]);
    expect(await send(2)).toEqual([1, 1, 1, 2]);
    expect(outcomes).toEqual(["delivered", "delivered"]);
    expect(requests[0].headers.authorization).toBe(`Basic ${btoa("user:p@ss")}`);
    expect(requests[0].body).toEqual(alert("A", 1));
  });

  it("tries again when no answer comes", async () => {
    const { send, outcomes } = await startWebhook([null], { timeout: "500ms", attempts: 20 });
    expect((await send(1)).length).toBeGreaterThan(1);
    expect(outcomes).toEqual(["delivered"]);
  });

  it("gives up after its attempts, at once on a refusal or a redirect, and logs no secret", async () => {
    const { send, outcomes, logged, requests } = await startWebhook([500, 500, 500, 400, 307], {
      token: "secret-token",
    });
    expect(await send(4)).toEqual([1, 1, 1, 2, 3, 4]);
    expect(outcomes).toEqual(["failed", "failed", "failed", "delivered"]);
    expect(requests[0].headers.authorization).toBe("Bearer secret-token");
    expect(logged).toHaveLength(3);
    expect(logged.join()).not.toMatch(/secret|p%40ss|p@ss/);
  });

  it("drops and counts the oldest waiting alerts when the queue is full", async () => {
    const { send, outcomes } = await startWebhook([], { queue: 2 });
    expect(await send(5)).toEqual([4, 5]);
    expect(outcomes.filter((outcome) => outcome === "dropped")).toHaveLength(3);
  });
});

describe("a receiver", () => {
  async function startPlain(settings = {}, answer = undefined) {
    const receiver = await startReceiver(answer);
    const receivers = [{ kind: "webhook", url: receiver.url, ...settings }];
    const got = () =>
      receiver.taken.flatMap(({ alerts }) => alerts.map(({ asset, state }) => `${asset} ${state}`));
    return { ...(await startDelivery({ receivers })), receiver, receivers, got };
  }

  it("gets critical alerts by default, and only the resolutions of what it got", async () => {
    const { send, got, receiver } = await startPlain({ assets: ["*.US"] });
    const alerts = [fired("A/B.US"), fired("B.US", { severity: "warning" }), fired("C.UK")];
    await send(...alerts, ...alerts.map(resolved));
    expect(got()).toEqual(["A/B.US firing", "A/B.US resolved"]);
    expect(receiver.taken[0].alerts[0].link).toBe("https://risk.example/#/assets/A%2FB.US");
  });

  it("hears nothing of old prices, except what still fires when they reach the present", async () => {
    const { send, got, outcomes } = await startPlain();
    const [past, lasting, abandoned] = ["A", "B", "C"].map((asset) => fired(asset, { asOf: ago(300) }));
    await send(forecast("C", 1, { asOf: ago(200), bar: "1m" }), past, lasting, abandoned, resolved(past));
    expect([got(), outcomes]).toEqual([[], ["old", "old", "old"]]);
    await send(...["A", "B"].map((asset) => forecast(asset, 1, { asOf: ago(0), bar: "1m" })));
    await eventually(() => got().length > 0);
    expect(got()).toEqual(["B firing"]);
  });

  it("counts Friday's daily bar as live on Monday", async () => {
    const { send, got } = await startPlain();
    await send(forecast("A", 1, { asOf: ago(3 * 1440), bar: "1d" }), fired("A", { asOf: ago(3 * 1440) }));
    expect(got()).toEqual(["A firing"]);
  });

  it("is spared what is silenced, and gets what still fires when the silence ends", async () => {
    const { send, got, silences } = await startPlain();
    const before = fired("A0");
    await send(before);
    const { id } = await silences.add({ assets: ["A*"], rules: ["breach"], until: "1h", comment: "" });
    const [brief, lasting] = [fired("A1"), fired("A2")];
    await send(
      brief,
      lasting,
      fired("A3", { rule: "gap", name: "gap" }),
      fired("B"),
      resolved(brief),
      resolved(before),
    );
    expect(got()).toEqual(["A0 firing", "A3 firing", "B firing", "A0 resolved"]);
    await silences.end(id);
    await eventually(() => got().length > 4);
    expect(got().slice(4)).toEqual(["A2 firing"]);
  });

  it("keeps what a wrong token refuses, and a successor sends it once", async () => {
    let status = 403;
    const { publish, stop, texts, receiver, receivers, got } = await startPlain({}, () => status);
    const firing = fired("A");
    await publish(firing);
    await eventually(() => receiver.requests.length > 0);
    await stop();
    status = 200;
    const successor = await startDelivery({ receivers, texts });
    await successor.send(firing, resolved(firing));
    await successor.stop();
    expect(got()).toEqual(["A firing", "A resolved"]);
    expect([...texts.keys()].sort()).toEqual(["receivers/known", "receivers/position"]);
  });

  it("waits as long as Retry-After asks", async () => {
    const answers = [[429, { "retry-after": "2" }]];
    const { send, receiver } = await startPlain({}, () => answers.shift() ?? 200);
    await send(fired("A"));
    expect(receiver.requests[1].at - receiver.requests[0].at).toBeGreaterThan(1900);
  });
});

const market = () => [
  ...range(1, 500).map((each) => fired(`S${each}`, { move: -each / 10_000 })),
  ...[1.1, 3].map((value) =>
    fired(`book${value}`, { rule: "portfolio-limit", side: null, value, threshold: 1 }),
  ),
];

describe("Slack", () => {
  it("gets one message for a whole market, with the worst books and assets, and one when it is over", async () => {
    const slack = await startSlack();
    const { send } = await startDelivery({ receivers: [{ kind: "slack", url: slack.url }] });
    const alerts = market();
    await send(...alerts);
    await send(...alerts.map(resolved));
    expect(slack.requests.map(({ status }) => status)).toEqual([200, 200]);
    const lines = slack.taken[0].text.split("\n");
    expect(lines[0]).toContain("502 critical alerts on 2 portfolios and 500 assets");
    expect(lines.slice(1, 5).map((line) => line.split(" ")[1])).toEqual(["book3", "book1.1", "S500", "S499"]);
    expect(lines[1]).toContain("<https://risk.example/#/portfolios/book3|Chart>");
    expect(lines.at(-1)).toContain("and 490 more");
    expect(slack.taken[1].text).toContain("Resolved: 502 alerts");
  });

  it("is given names as text, alone or in a group", async () => {
    const slack = await startSlack();
    const { send } = await startDelivery({ receivers: [{ kind: "slack", url: slack.url }] });
    await send(fired("<!channel>"));
    await send(fired("<@U1>"), fired("x|y> <!here"));
    const marked = slack.taken.flatMap(({ text }) => text.match(/<[^>]*>/g));
    expect(marked.filter((mark) => !/^<https:\/\/risk\.example\/[^<|]*\|Chart>$/.test(mark))).toEqual([]);
    expect(slack.taken[0].text).toContain("&lt;!channel&gt; fell.");
  });
});

describe("PagerDuty", () => {
  async function startPaged(settings = {}) {
    const pagerDuty = await startPagerDuty();
    const receivers = [{ kind: "pagerduty", url: pagerDuty.url, routingKey: ROUTING_KEY, ...settings }];
    return { ...(await startDelivery({ receivers })), ...pagerDuty };
  }

  it("opens one incident for a whole market, and resolves it with the last alert", async () => {
    const { send, state, requests } = await startPaged();
    const [last, ...rest] = market();
    await send(last, ...rest);
    await send(...rest.map(resolved));
    expect([...state.open.values()][0].payload.summary).toContain("led by book3, book1.1, S500");
    await send(resolved(last));
    expect([state.opened, state.open.size, requests.length]).toEqual([1, 0, 2]);
  });

  it("pages again for a warning that worsens, and leaves nothing open", async () => {
    const { send, state } = await startPaged({ severity: "warning" });
    const [warning, critical] = [fired("A", { severity: "warning" }), fired("A")];
    await send(warning);
    await send(critical);
    expect([...state.open.values()].map(({ payload }) => payload.severity)).toEqual(["critical"]);
    const again = fired("A");
    await send(resolved(critical), again, resolved(again));
    expect([state.opened, state.open.size]).toEqual([3, 0]);
  });

  it("needs its key", () => {
    expect(() => receiversSchema.parse([{ kind: "pagerduty", url: "http://127.0.0.1:1" }])).toThrow(
      /routingKey/,
    );
  });
});

describeNeeding(
  Boolean(alertmanagerProgram),
  "prometheus-alertmanager on PATH",
  "a real Alertmanager",
  () => {
    it("accepts, groups, escalates and resolves our alerts", async () => {
      const { url, notified, active } = await startAlertmanager();
      const { send } = await startDelivery({
        receivers: [{ kind: "alertmanager", url, severity: "warning" }],
      });
      const notice = (status, severity, count) =>
        eventually(() =>
          notified.taken.find(
            (each) =>
              each.status === status &&
              each.groupLabels.severity === severity &&
              each.alerts.length === count,
          ),
        );
      const alerts = ["A", 'B "ü" \ud800', "<!channel>"].map((asset) =>
        fired(asset, { severity: "warning" }),
      );
      await send(...alerts);
      expect((await notice("firing", "warning", 3)).alerts).toContainEqual(
        expect.objectContaining({
          labels: expect.objectContaining({ alertname: "breach", asset: "A", side: "left" }),
          annotations: { summary: "A fell." },
          generatorURL: "https://risk.example/#/assets/A",
        }),
      );
      const worse = alerts.map(({ asset }) => fired(asset));
      await send(...worse);
      await notice("resolved", "warning", 3);
      await notice("firing", "critical", 3);
      await send(...worse.map(resolved));
      await notice("resolved", "critical", 3);
      expect(await active()).toEqual([]);

      // One that came and went while Alertmanager was away must still reach somebody.
      const brief = fired("D");
      await send(brief, resolved(brief));
      await notice("firing", "critical", 1);
    });
  },
);
