# Tokens and the SASL password come from the Secret, never from here. See docs/configuration.md.
bar: 1m

kafka:
  brokers: ["kafka.example.com:9092"]
  partitions: 12 # the most replicas that can share the work; choose it before the first start
  replication: 3
  # tls: { enabled: true }
  # sasl: { mechanism: scram-sha-512, username: tailwatch }

workers:
  threads: 1 # a container sees the node's cores, not its own share of them
