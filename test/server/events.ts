// Hand-made events for the parts of the server that only pass events on.

export const forecast = (asset, seq, more = {}) => ({
  type: "forecast",
  asset,
  seq,
  status: "live",
  risk: [{ level: 0.99, long: { var: seq / 1000 } }],
  ...more,
});

export const alert = (asset, seq, state = "firing", more = {}) => ({
  type: "alert",
  id: `${asset}-${seq}-${state}`,
  asset,
  seq,
  rule: "breach",
  name: "breach",
  side: "left",
  state,
  ...more,
});

export const deliveryOf = (events, retained = false) => ({
  published: events.map((event) => ({ event, json: JSON.stringify(event) })),
  retained,
});

/** `first` to `last`, both included. */
export const range = (first, last) => Array.from({ length: last - first + 1 }, (_, index) => first + index);
