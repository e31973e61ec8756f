# yaml-language-server: $schema=../schemas/rvspec.schema.json
rvspec: 1
description: Jobs at a repair bench.
seed: 42
parameters: {load: 0.8}   # try --set load=0.95
define:                   # named distributions, for "use"
  quick: {gamma: {mean: 2.2, variance: 2.1}}
tables:
  jobs:
    rows: 100_000
    columns:
      gap: {exponential: {rate: load}}   # the time since the last job
      kind: {categorical: {minor: 0.7, major: 0.3}}
      # The kind of job picks the distribution. A major one is given by two percentiles, and never passes 40.
      repair:
        switch:
          by: kind
          cases:
            minor: {use: quick}
            major: {lognormal: {p10: 4, p90: 20}, truncate: {max: 40}}
      cost: {formula: 30 + 55 * repair, round: 2}
estimates:
  gap: {of: mean(jobs.gap), expect: 1 / load}
  minor_repair: {of: "mean(jobs.repair, where=jobs.kind == 'minor')", expect: 2.2}
  cost: mean(jobs.cost)
output: {format: parquet}
