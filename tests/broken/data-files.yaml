rvspec: 1
seed: 1
rows: 10
columns:
  a: {empirical: {data: {file: log.csv, column: minutes}}}
  b: {empirical: {data: {file: log.csv, column: cost}}}
  c: {discrete: {values: {file: logs.csv}, weights: {file: log.csv, column: wieght}}}
