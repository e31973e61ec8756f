rvspec: 1
rows: 10
columns:
  x: {normal: {mean: 0, sd: 1}
  y: {constant: 1}
