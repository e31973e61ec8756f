rvspec: 1
generator: minstd
parameters: {spare: 1}
define: {idle: {constant: 1}}
tables:
  values:
    rows: 10
    columns:
      a: {lognormal: {mu: 45, sigma: 12}}
      b: {normal: {mean: 0, sd: 1}, truncate: {min: 6}}
      c: {pareto: {shape: 1.5, scale: 1}, shift: 1}
      d: {poisson: {mean: 50}, algorithm: normal_approximation}
  calls:
    process: {poisson: {rates: [1, 2], width: 1}, until: 5}
