// Joins orders (JSON Lines) to customers (CSV), and prints what each customer has spent, even if it is nothing.
//
//   node examples/join.mjs

import { fileURLToPath } from 'node:url'
import { SparkContext } from 'pairdd'

const sc = new SparkContext()
const data = (name) => fileURLToPath(new URL(`data/${name}`, import.meta.url))

const names = sc.csvFile(data('customers.csv')).map((customer) => [customer.id, customer.name])

// Summing first leaves one record for each customer to join.
const spent = sc
  .jsonFile(data('orders.jsonl'))
  .map((order) => [order.customer, order.quantity * order.cents])
  .reduceByKey((a, b) => a + b)

const ranking = await names
  .leftOuterJoin(spent)
  .map(([, [name, cents]]) => ({ name, cents: cents ?? 0 }))
  .sortBy((customer) => customer.cents, false)
  .collect()

for (const { name, cents } of ranking) console.log(`${name}: ${(cents / 100).toFixed(2)}`)
