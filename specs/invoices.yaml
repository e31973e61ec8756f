# yaml-language-server: $schema=../schemas/rvspec.schema.json
rvspec: 1
description: Orders as a database would hold them, with UUID keys, dates, exact decimals, and totals that agree.
seed: 2026
tables:
  products:
    rows: 200
    columns:
      sku: {text: "P-{row:04d}"}
      department: {categorical: {kitchen: 0.5, garden: 0.3, tools: 0.2}, type: category}
      price: {lognormal: {mean: 25, sd: 20}, round: 2, type: decimal}
  customers:
    rows: 1000
    columns:
      customer_id: {uuid: 4}
      name: {discrete: {values: [ada, ben, cleo, dev, emil]}, hidden: true}
      email: {text: "{name}{row}@example.org", missing: 0.05}
      joined: {discrete_uniform: {min: 0, max: 364}, clock: {start: "2025-01-01", unit: days}, type: date}
  orders:
    for_each: customers
    rows: {poisson: {mean: 3}}
    columns:
      order_id: {uuid: 4}
      customer_id: {formula: customers.customer_id}
      placed:
        uniform: {min: 0, max: 365 * 24}
        clock: {start: "2026-01-01", unit: hours, timezone: Europe/Berlin}
      invoice: {text: "{placed:%Y%m}-{customers_row:04d}-{row}"}
      express: {bernoulli: {p: 0.4 if month(placed) == 12 else 0.1}, type: boolean}
      total: {formula: sum(lines.amount), round: 2, type: decimal}
  lines:
    for_each: orders
    rows: {poisson: {mean: 1.5}, shift: 1}
    columns:
      order_id: {formula: orders.order_id}
      product: {discrete: {values: products.row}, hidden: true}
      sku: {formula: "products.sku[product]"}
      quantity: {poisson: {mean: 0.7}, shift: 1, type: int16}
      amount: {formula: "quantity * products.price[product]", round: 2, type: decimal}
estimates:
  quantity: {of: mean(lines.quantity), expect: 1.7}
