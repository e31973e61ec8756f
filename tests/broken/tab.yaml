rvspec: 1
rows: 10
columns:
	x: {constant: 1}
