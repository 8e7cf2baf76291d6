// One job whose functions run natively, on workers and on the driver.
export async function job(SparkContext) {
  const sc = new SparkContext({ master: 'local[2]' })
  const skipped = new Set([0, 1])
  const dayOf = (n) => new Date(Number(n.toPrecision(21)) * 86_400_000).getUTCDay()
  const sundays = sc.longAccumulator()
  const days = sc
    .range(0, 200_000)
    .filter((n) => !skipped.has(n % 10))
    .map((n) => [dayOf(n), n])
  const sums = await days
    .reduceByKey((a, b) => a + b)
    .sortByKey()
    .collect()
  await days.foreach(([day]) => sundays.add(day === 0 ? 1 : 0))
  let seen = 0
  await sc.range(0, 100).foreach(() => seen++)
  return { places: days.explain().match(/\[(native|worker|driver)\]/g), sums, sundays: sundays.value, seen }
}
