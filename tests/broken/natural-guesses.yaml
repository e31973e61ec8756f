rvspec: 1
seed: 1
replications: 3
parameters: {effect: [0.2, 0.5], n: 1}
experiment: {sweep: {n: {from: 20, to: 100}}}
process: {poisson: {rates: {"08:00": 20}, width: 1}, until: 24}
columns:
  kind: {categorical: {billing: 50, fault: 30}}
  other: {categorical: {values: [a, b], weights: [1, 2]}}
  minutes: {normal: {mean: 4, sd: 2, min: 0}}
  fee: {formula: 5 if kind == billing else 0}
