import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { pino } from "pino";
import { describe, expect, it, onTestFinished } from "vitest";
import { webhookSettingsSchema } from "../../src/server/settings.js";
import { Webhook } from "../../src/server/webhook.js";
import { eventually } from "../support/service.js";
import { alert, range } from "./events.js";

/** A webhook and its receiver, which answers with `statuses` in turn (null for never), and then with 200. */
async function startWebhook(statuses, settings = {}) {
  const requests = [];
  const receiver = createServer(async (request, response) => {
    requests.push({ headers: request.headers, seq: (await json(request)).seq });
    const status = statuses.shift();
    if (status !== null) response.writeHead(status ?? 200, { location: "/elsewhere" }).end();
  });
  await once(receiver.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => receiver.close().closeAllConnections());
  const url = `http://user:p%40ss@127.0.0.1:${receiver.address().port}/secret-path`;
  const [outcomes, logged] = [[], []];
  const webhook = new Webhook(
    webhookSettingsSchema.parse({ url, retryDelay: "1ms", attempts: 3, ...settings }),
    pino({}, { write: (line) => logged.push(line) }),
    (outcome) => outcomes.push(outcome),
  );
  const send = async (count) => {
    for (const seq of range(1, count)) webhook.send(alert("A", seq));
    await eventually(() => outcomes.length === count);
    return requests.map(({ seq }) => seq);
  };
  return { send, requests, outcomes, logged };
}

describe("the webhook", () => {
  it("tries again after a server error, and keeps the alerts in order", async () => {
    const { send, outcomes, requests } = await startWebhook([500, 429]);
    expect(await send(2)).toEqual([1, 1, 1, 2]);
    expect(outcomes).toEqual(["delivered", "delivered"]);
    expect(requests[0].headers.authorization).toBe(`Basic ${btoa("user:p@ss")}`);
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
    expect(await send(5)).toEqual([1, 4, 5]);
    expect(outcomes.filter((outcome) => outcome === "dropped")).toHaveLength(2);
  });
});
