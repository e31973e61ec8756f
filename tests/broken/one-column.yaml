rvspec: 1
seed: 1
rows: 10
columns:
  x:
    mixture:
      - {weight: 1, normal: {mean: nowhere, stdev: 1}}
      - {weight: 1, gamma: {shape: 1 - 2, scale: 2 - 5}}
      - {weight: 1, uniform: {min: 5, max: 1}, shift: 2 *}
      - {weight: 1, formula: aa + bb}
      - {weight: 1, custom: {pdf: exp(-x * k), support: [0, top]}}
    missing: 1.5
    clock: {start: Monday, unit: hours}
  y: {formula: 2 * x}
  z: {normal: {mean: 0, sd: 1}, format: "{:d}", missing: -1, cumulative: true}
