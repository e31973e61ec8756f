# yaml-language-server: $schema=../../schemas/rvspec.schema.json
# Gives 12.213, 13.002
rvspec: 1
description: Two normals from one pair of uniforms, the cosine first.
generator: {replay: [0.1758, 0.1489]}
rows: 2
columns:
  x: {normal: {mean: 10, sd: 2}}
