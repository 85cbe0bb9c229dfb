# For the simulated feed, which sends a price a second.
bar: 1s
grace: 500ms
seasonality: false
refit: { first: 600, every: 600, window: 3000, wait: true }

portfolios:
  equities:
    weights: { BANK.SIM: 0.35, CHIPS.SIM: 0.3, AIRLINE.SIM: 0.15, UTILITY.SIM: 0.2 }
    market: INDEX.SIM

kafka:
  brokers: ["kafka:9092"]

server:
  # Safe only while the port is published on loopback. Set tokens before you publish it further.
  allowAnonymous: true
  allowedHosts: [tailwatch] # the name by which Prometheus scrapes it
