# yaml-language-server: $schema=../../schemas/rvspec.schema.json
# Gives 0.5, 0.9
rvspec: 1
description: Numerical inversion of a CDF, which here is the square root.
generator: {replay: [0.25, 0.81]}
rows: 2
columns:
  x: {custom: {cdf: x^2, support: [0, 1]}}
