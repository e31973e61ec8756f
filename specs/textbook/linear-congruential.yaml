# yaml-language-server: $schema=../../schemas/rvspec.schema.json
# Gives 0.375, 0.0625, 0.5, 0.6875
rvspec: 1
description: A full-period generator small enough to follow by hand. Its 17th uniform would repeat the first.
seed: 7
generator: {lcg: {a: 5, c: 3, m: 16}}
silence: [weak-generator]
rows: 4
columns:
  x: {uniform: {min: 0, max: 1}}
estimates:
  mean: {of: mean(x), expect: (6 + 1 + 8 + 11) / 16 / 4}   # the states are 6, 1, 8 and 11
