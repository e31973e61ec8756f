rvspec: 1
seed: 1
parameters: {load: 0.5}
experiment: {sweep: {load: [0.5, 0.9, 1.2, 1.5]}}
rows: 10
columns:
  busy: {bernoulli: {p: load}}
  always: {exponential: {mean: laod}}
