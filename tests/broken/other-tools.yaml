rvspec: 1
seed: 1
rows: 10
columns:
  a: {norm: {mean: 0, sd: 1}}
  b: {normal: {loc: 0, scale: 1}}
  c: {expon: {mean: 1}}
  d: {poisson: {lam: 3}}
  e: {tria: {min: 0, mode: 1, max: 2}}
  f: {normal: {mu: 0, std: 1}}
  g: {uniform: {low: 0, high: 1}}
  h: {weibul: {shape: 1, scale: 1}}
  i: {weibull: {shpae: 1, scale: 1}}
  j: {distribution: normal}
  k: {normal: {mean: 0, sd: 1, truncate: {min: 0}}}
  l: {normal: {mean: 0, sd: 1}, min: 0}
