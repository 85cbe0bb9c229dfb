# tailwatch serve --config config/tailwatch.yaml
#
# Every value that is not commented out is the default. A misspelt key is an error that names it.
# Flags win over TAILWATCH_* variables, which win over this file. See docs/configuration.md.

# ---- Every asset. Any key in this part can be overridden under `assets`. ----

bar: 1m # 100ms and up; whole days from 1d
model: default # a preset, auto, a model file, or a specification (docs/models.md)
changes: log # absolute for a rate or spread, which may be zero or negative
levels: [0.95, 0.975, 0.99] # of VaR and ES
grace: 2s # how long after its end a bar still takes ticks
sessionBreak: 30m # an intraday pause this long is a gap, not a return
timeZone: UTC # the market's, for seasonality, sessions and the daily close
# dayClose: "16:00" # local time; learned when left out, or midnight for daily bars
sessions: [] # ticks outside them are dropped; none means always open
holidays: [] # such as [2026-12-25]
earlyCloses: [] # such as [{ date: 2026-12-24, close: "13:00" }]
outlook: [close, 1d, 10d] # up to 30d; [] turns it off
seasonality: true # learn a time-of-day profile for intraday bars
badPrints: true # drop an off-market tick that the market disowns
horizons: [] # such as [5, 30, 390]; simulated beside the stream, so set them for few assets
paths: 10000 # simulated paths for horizons

refit:
  # window: 12000 # bars in a fit (3000 for daily bars)
  # first: 250 # bars before the first fit
  # every: 1000 # bars between fits (250 for daily bars)
  # lag: 10 # bars from asking for a fit to using it (2 for daily bars)
  # wait: false # true holds the stream for a late fit, so that the output equals `replay`'s

alerts:
  - rule: tail-spike # a tail is much heavier than is normal for the asset
  - rule: large-move # a bar that is far beyond the usual day's largest
  - rule: breach-rate # the Basel red zone over the last 250 bars
  - rule: refit-failing # three re-fits in a row failed or were refused
  - rule: stale-feed # no tick for too long while the market is open; `after` sets how long
  - rule: gap # a move across a pause, far beyond the asset's usual gaps
  - rule: shock # a very large move inside the open bar
  - rule: suspect-price # a likely split, change of unit or bad bar
  - rule: late-ticks # a tick came after its bar had closed
  - rule: clock-skew # a tick was stamped ahead of the service's clock
  # - { rule: tail-index, below: 3 }
  # - { rule: var-limit, level: 0.99, side: left, above: 0.02, hysteresis: 0.1, cooldown: 30 }
  # - { rule: breach, level: 0.99 }
# ---- Overrides. `*` matches any run of characters. Every match applies, later over earlier. ----

assets:
  # - match: "*.US"
  #   timeZone: America/New_York
  #   sessions: [{ days: [mon, tue, wed, thu, fri], open: "09:30", close: "16:00" }]
  # - match: NVDA.US
  #   position: 2500000 # adds VaR and ES in money; negative for a short
  #   horizons: [5, 30]
  #   splits: [{ time: 2024-06-10, ratio: 10 }]

portfolios: # see docs/portfolios.md
  # tech:
  #   weights: { AAPL.US: 0.6, NVDA.US: 0.4 }
  #   market: SPY.US
# ---- The service. ----

# dataDir: tailwatch-data # where the embedded service keeps its state
history: [] # files of past prices, so that their assets are live from the start

feed:
  format: tailwatch # or coinbase, coinbase-advanced, kraken, binance, polygon; other JSON needs `fields` (docs/data.md)
  # url: wss://ws.kraken.com/v2 # connects and subscribes by itself (docs/feeds.md)
  # symbols: [BTC/USD, ETH/USD]
  # Give a login in TAILWATCH_FEED_KEY, TAILWATCH_FEED_SECRET and TAILWATCH_FEED_PASSPHRASE, not here.

server:
  host: 127.0.0.1 # any other address needs tokens, or allowAnonymous
  port: 8080
  # Give tokens in TAILWATCH_SERVER_TOKENS_READ and TAILWATCH_SERVER_TOKENS_WRITE, not here.

kafka:
  brokers: [] # such as [kafka-1:9092]; with none the service is embedded
  topicPrefix: tailwatch
  partitions: 6 # of the topics that have to be created
  commitInterval: 100ms
  # tls: { enabled: true }
  # sasl: { mechanism: scram-sha-512, username: tailwatch } # and TAILWATCH_KAFKA_SASL_PASSWORD

webhook:
  # url: https://alerts.example.com/tailwatch # each alert is POSTed as JSON

workers:
  # threads: 2 # for re-fits; by default the cores less one, from 1 to 4
  timeout: 5m # a worker that takes longer over one task is replaced

logLevel: info
