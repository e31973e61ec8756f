rvspec: 2
rows: 10
columns: {x: {constant: 1}}
