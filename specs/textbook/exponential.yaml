# yaml-language-server: $schema=../../schemas/rvspec.schema.json
# Gives 1.3883, 0.15654
rvspec: 1
description: Inversion in closed form. X = -mean * ln(1 - U).
generator: {replay: [0.7505, 0.1449]}
rows: 2
columns:
  x: {exponential: {mean: 1}}
