rvspec: 1
seed: 1
rows: 10
columns:
  a: {formula: "__import__('os').getcwd()"}
  b: {formula: e ^ 2}
  c: {formula: ln(2)}
  d: {bernoulli: {p: 5%}}
  e2: {formula: 2 × row}
  f: {formula: row.real}
  g: {constant: 1, format: "{0.__class__}"}
