import { chartOf, type Format } from "../format.js";
import { overviewsOf } from "../overview.js";

/** Every waiting alert in one body. */
export const groupedWebhook: Format = {
  spacing: 0,
  next({ waiting, base }) {
    const summary = overviewsOf(waiting)
      .map(({ headline }) => headline)
      .join(" | ");
    const alerts = waiting.map((alert) => ({ ...alert, link: chartOf(base, alert) }));
    return { bodies: [{ summary, alerts }], covers: waiting };
  },
};

/** Each alert as it was published, one at a time. */
export const eventWebhook: Format = {
  spacing: 0,
  next: ({ waiting }) => ({ bodies: waiting.slice(0, 1), covers: waiting.slice(0, 1) }),
};
