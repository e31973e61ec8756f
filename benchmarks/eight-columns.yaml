rvspec: 1
seed: 1
rows: 10_000_000
columns:
  gap: {exponential: {mean: 2}}
  noise: {normal: {mean: 0, sd: 1}}
  service: {gamma: {shape: 2.3, scale: 1}}
  claim: {lognormal: {mu: 1, sigma: 0.8}}
  share: {beta: {alpha: 2, beta: 5}}
  calls: {poisson: {mean: 4}}
  wins: {binomial: {n: 100, p: 0.3}}
  kind: {categorical: {minor: 0.7, major: 0.25, critical: 0.05}}
