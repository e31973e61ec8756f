# yaml-language-server: $schema=../../schemas/rvspec.schema.json
# Gives 2.5, -1, 4
rvspec: 1
description: Inversion of a table. A uniform on a step belongs to that step.
generator: {replay: [0.63, 0.6, 0.95]}
rows: 3
columns:
  x: {discrete: {values: [-1, 2.5, 4], probabilities: [0.6, 0.3, 0.1]}}
