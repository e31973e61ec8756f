rvspec: 1
seed: 1
name: a/b
silence: [syntax, no-sed]
experiment: {replications: 0}
output: {format: xls}
tables:
  jobs:
    row: 10
    columns:
      x: {formula: replication + y}
      y: {formula: x}
      y: {constant: 1}
  parts: {for_each: job, rows: 1, columns: {x: {constant: 1}}}
