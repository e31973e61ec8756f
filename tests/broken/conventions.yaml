rvspec: 1
seed: 1
rows: 10
columns:
  a: {exponential: {scale: 2}}
  b: {exponential: {mu: 2}}
  c: {lognormal: {mean: 1, sigma: 2}}
  d: {lognormal: {mu: 1, stdev: 2}}
  e: {gamma: {alpha: 2, beta: 3}}
  f: {gumbel: {mu: 0, sigma: 1}}
  g: {weibull: {shape: 2, lambda: 3}}
  h: {uniform: {loc: 1, scale: 2}}
  i: {randint: {min: 0, max: 6}}
  j: {power_law: {shape: 2, scale: 1}}
  k: {lognormal: {mean: 1, stdev: 2}}
