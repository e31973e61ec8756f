rvspec: 1
seed: 1
define:
  a: {use: b}
  b: {use: a}
  twice: {gamma: {shape: -1, scale: typo}}
  spare: {beta: {alpha: 1 - 1, beta: 1 - 2}}
rows: 10
columns:
  x: {use: a}
  y: {use: twice}
  z: {use: twice, scale: 2}
  u: &same {uniform: {min: 2, max: 1}}
  v: *same
  w: {use: twise}
