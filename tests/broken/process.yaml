rvspec: 1
seed: 1
paths: 0.5
process:
  poisson: {rate: base + sin(t), max_rate: 2 +}
  until: horizon
  clock: {start: 2026-01-05T06:00, unit: hour}
columns:
  gap: {formula: t * factor}
