import { createRequire } from 'node:module'
import { inspect } from 'node:util'
import type { CassandraOptions, Conf, SaveCassandraOptions } from 'pairdd'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { plainClient, startCassandra } from '../../scripts/cassandra.mjs'
import { closedPort } from '../../scripts/servers.mjs'
import { expectFailure, expectRefusal, ownContext, sharedContext, sizes, upTo } from '../support/api'
import { startScript } from '../support/process'
import { proxyTo } from './cassandra/proxy'
import { ALTERNATIVES, MISFITS, USER_TYPE, VALUES } from './cassandra/values'
import { sharedClusterContext } from './cluster/support'

const PASSWORD = 'open-sesame-1138'
const EVENTS = upTo(6000).map((n) => ({ shop: n % 30, day: Math.floor(n / 30) % 20, n, note: `note ${n}` }))
const EVENT_COLUMNS = 'shop int, day int, n int, note text, PRIMARY KEY ((shop, day), n)'
const PATIENCE = { timeout: 30_000 }
type Event = (typeof EVENTS)[number]

const sc = sharedContext()
let server: Awaited<ReturnType<typeof startCassandra>>
let admin: Awaited<ReturnType<typeof plainClient>>
let tables = 0

const cql = async (query: string) => (await admin.execute(query)).rows
const byN = <T extends { n: number }>(rows: T[]): T[] => rows.toSorted((a, b) => a.n - b.n)

function read<T = Record<string, unknown>>(table: string, options?: CassandraOptions, context = sc) {
  return context.cassandraTable<T>('shop', table, { ...server.connection, ...options })
}

function events(options?: CassandraOptions, context = sc) {
  return read<Event>('events', { pageSize: 100, ...options }, context)
}

function save(records: unknown[], table: string, options?: SaveCassandraOptions): Promise<void> {
  return sc.parallelize(records, 1).saveToCassandra('shop', table, { ...server.connection, ...options })
}

async function newTable(columns: string): Promise<string> {
  const name = `t${++tables}`
  await cql(`CREATE TABLE shop.${name} (${columns})`)
  return name
}

/** A way to the server on which the first answer is lost. */
async function losingOne(): Promise<{ port: number }> {
  const proxy = await proxyTo(server.connection.port)
  proxy.onAnswer = (nth) => (nth === 1 ? 'cut' : undefined)
  return { port: proxy.port }
}

beforeAll(async () => {
  server = await startCassandra()
  admin = await plainClient(server.connection)
  await cql("CREATE KEYSPACE shop WITH replication = { 'class': 'SimpleStrategy', 'replication_factor': 1 }")
  await cql(`CREATE TABLE shop.events (${EVENT_COLUMNS})`)
  await cql(`CREATE TYPE shop.${USER_TYPE}`)
  await cql(`CREATE ROLE reader WITH LOGIN = true AND PASSWORD = '${PASSWORD}'`)
  await cql('GRANT SELECT ON shop.events TO reader')
  await save(
    EVENTS.toSorted((a, b) => a.shop - b.shop || a.day - b.day),
    'events',
  )
})

afterAll(async () => {
  await admin?.shutdown()
  await server?.stop()
})

describe('reading', () => {
  test.each([1, 7, 60])("%i ranges give each row once, in the server's own order", async (numPartitions) => {
    const whole = (await admin.execute('SELECT n FROM shop.events', [], { fetchSize: 10_000 })).rows
    const rdd = events({ numPartitions })
    const rows = await rdd.collect()
    expect(rdd.getNumPartitions()).toBe(numPartitions)
    expect(rows.map(({ n }) => n)).toEqual(whole.map(({ n }) => n))
    expect(byN(rows)).toStrictEqual(EVENTS)
  })

  test('by default each thread has a range, of about the same size', async () => {
    expect(events().getNumPartitions()).toBe(2)
    for (const size of await sizes(events())) expect(size).toBeGreaterThan(2400)
  })

  test('a table that is larger than the split size gets more ranges', async () => {
    const table = await newTable('n int PRIMARY KEY, body blob')
    await save(
      upTo(400).map((n) => ({ n, body: Buffer.alloc(20_000) })),
      table,
    )
    await server.settle('shop')
    const rdd = read(table, {}, ownContext({ 'spark.cassandra.input.split.sizeInMB': 1 }))
    expect(await rdd.count()).toBe(400)
    expect(rdd.getNumPartitions()).toBeGreaterThan(4)
    expect(rdd.getNumPartitions()).toBeLessThan(20)
  })

  test('columns come as chosen, and an unknown one is named', async () => {
    expect(Object.keys(await events({ columns: ['note', 'n'] }).first())).toEqual(['note', 'n'])
    await expectFailure(events({ columns: ['n', 'Note'] }).count(), 'INVALID_ARGUMENT', /no column "Note".*"note"/)
  })

  test.each<[string, unknown[], number, (event: Event) => boolean]>([
    ['n >= ? AND n < 4000', [1234], 5, ({ n }) => n >= 1234 && n < 4000],
    ['note = ?', ['note 77'], 5, ({ n }) => n === 77],
    ['shop = ?', [3], 5, ({ shop }) => shop === 3],
    ['shop IN ? AND day > ?', [[3, 4], 15], 5, ({ shop, day }) => (shop === 3 || shop === 4) && day > 15],
    [
      'SHOP = ? and "day" in (?, 2) AND (n) > (?)',
      [3, 1, 99],
      1,
      (e) => e.shop === 3 && [1, 2].includes(e.day) && e.n > 99,
    ],
    ['note = ?', ["x' ALLOW FILTERING; --"], 5, () => false],
    ["note = '-- ? LIMIT '' ;' AND n > ?", [0], 5, () => false],
  ])('the condition %s picks its rows, once each', async (where, values, partitions, holds) => {
    const rdd = events({ where, values, numPartitions: 5 })
    expect(byN(await rdd.collect())).toStrictEqual(EVENTS.filter(holds))
    expect(rdd.getNumPartitions()).toBe(partitions)
  })

  test('a condition that the server refuses, or a value that does not fit, says why', async () => {
    const count = (where: string, ...values: unknown[]) => events({ where, values }).count()
    await expectFailure(count('price = ?', 1), 'INVALID_ARGUMENT', /price/)
    await expectFailure(count('n = = 1'), 'INVALID_ARGUMENT', /shop\.events.*'='/)
    await expectFailure(count('n > ?', 1.5), 'INVALID_ARGUMENT', /values\[0\], for "n", holds 1\.5/)
    await expectFailure(count('n > :least'), 'INVALID_ARGUMENT', /with \?/)
  })

  test('any name is only a name', async () => {
    const names = ['__proto__', 'constructor', '__columns', 'a", "b', 'x" FROM shop.events --', "Select'\\\n?", '0']
    await cql(
      `CREATE TABLE shop."Odd" (${names.map((name) => `"${name.replaceAll('"', '""')}" int`)}, PRIMARY KEY ("__proto__"))`,
    )
    const row = Object.fromEntries(names.map((name, i) => [name, i]))
    await save([row], 'Odd')
    const [back] = await read('Odd').collect()
    expect(new Map(Object.entries(back))).toEqual(new Map(Object.entries(row)))
    expect(Object.getPrototypeOf(back)).toBe(Object.prototype)
    await expectFailure(read('events" LIMIT 1 --').count(), 'TABLE_NOT_FOUND')
  })

  test('ranges are read at the same time', async () => {
    const proxy = await proxyTo(server.connection.port)
    proxy.gathers = 2
    expect(await events({ port: proxy.port, retries: 0 }).count()).toBe(EVENTS.length)
  })

  test('a page is fetched ahead, and no more than one', async () => {
    const proxy = await proxyTo(server.connection.port)
    expect(await events({ port: proxy.port, numPartitions: 1 }).take(150)).toHaveLength(150)
    await vi.waitFor(() => expect(proxy.open).toBe(0), PATIENCE)
    expect(proxy.requests).toBe(3)
  })
})

describe('types', () => {
  const types = Object.keys(VALUES)
  const columnOf = (type: string): string => `c${types.indexOf(type)}`
  const COLUMNS = `n int PRIMARY KEY, ${types.map((type) => `${columnOf(type)} ${type}`)}`
  const blank = Object.fromEntries(types.map((type) => [columnOf(type), null]))
  const rowsOf = <C>(cases: Record<string, C[]>, pick: (one: C) => unknown) =>
    Object.entries(cases)
      .flatMap(([type, all]) => all.map((one) => ({ ...blank, [columnOf(type)]: pick(one) })))
      .map((row, n) => ({ n, ...row }))
  const stored = async (table: string) => byN(await read<{ n: number }>(table).collect())

  test('every type is read without loss, and copied as it was', async () => {
    const [original, copy] = [await newTable(COLUMNS), await newTable(COLUMNS)]
    const literals = Object.entries(VALUES).flatMap(([type, all]) => all.map(([text]) => [columnOf(type), text]))
    for (const [n, [column, text]] of literals.entries()) {
      await cql(`INSERT INTO shop.${original} (n, ${column}) VALUES (${n}, ${text})`)
    }
    const expected = rowsOf(VALUES, ([, value]) => value)
    expect(await stored(original)).toStrictEqual(expected)
    await read(original).repartition(3).saveToCassandra('shop', copy, server.connection)
    expect(await stored(copy)).toStrictEqual(expected)
  })

  test('other exact forms are taken, and a value that does not fit is refused by its column', async () => {
    const table = await newTable(COLUMNS)
    await save(
      rowsOf(ALTERNATIVES, ([written]) => written),
      table,
    )
    for (const [type, values] of Object.entries(MISFITS)) {
      for (const value of values) {
        const named = new RegExp(`the column "${columnOf(type)}" holds .* needs`)
        await expectFailure(save([{ n: -1, [columnOf(type)]: value }], table), 'NOT_SERIALIZABLE', named)
      }
    }
    expect(await stored(table)).toStrictEqual(rowsOf(ALTERNATIVES, ([, back]) => back))
  })

  test('a counter is added to, once, even by a function that must run on the driver', async () => {
    const table = await newTable('n int PRIMARY KEY, hits counter, misses counter')
    await save([{ n: 1, hits: 2n ** 60n }, { n: 1, hits: -1, misses: null }, { n: 3 }], table)
    const seen: number[] = []
    const noted = events().filter((event) => event.day === 0 && (event.n < 5900 || seen.push(event.n) > 0))
    await noted.map(() => ({ n: 2, misses: 1 })).saveToCassandra('shop', table, server.connection)
    expect(await stored(table)).toEqual([
      { n: 1, hits: 2n ** 60n - 1n, misses: null },
      { n: 2, hits: null, misses: 300n },
    ])
    await expectFailure(save([], table, { ttl: 5 }), 'INVALID_ARGUMENT', /counter/)
  })
})

describe('writing', () => {
  test('a missing field leaves its cell, and null deletes it unless nulls are ignored', async () => {
    const table = await newTable('n int PRIMARY KEY, a text, b text, c text')
    await save([{ n: 1, a: 'a', b: 'b', c: 'c' }], table)
    await save([{ n: 1, b: undefined, c: null }], table)
    await save([{ n: 1, a: null }], table, { ignoreNulls: true })
    expect(await read(table).collect()).toEqual([{ n: 1, a: 'a', b: 'b', c: null }])
  })

  test('columns name the items of a pair or pick fields, and a ttl and a timestamp apply', async () => {
    const table = await newTable('word text PRIMARY KEY, n int')
    const options = { columns: ['word', 'n'], ttl: 1000, timestamp: 42n }
    await save([['tea', 2], { word: 'jam', n: 1, other: true }], table, options)
    const rows = await cql(`SELECT n, ttl(n) AS left, writetime(n) AS at FROM shop.${table}`)
    expect(byN(rows).map(({ n, left, at }) => [n, left > 0 && left <= 1000, Number(at)])).toEqual([
      [1, true, 42],
      [2, true, 42],
    ])
  })

  test('a record that is not a row of the table says what is wrong', async () => {
    const refused = (record: unknown, message: RegExp) =>
      expectFailure(save([record], 'events'), 'NOT_SERIALIZABLE', message)
    await refused({ ...EVENTS[0], price: 1 }, /no column "price"/)
    await refused({ shop: 1, day: 1, note: 'x' }, /"n" is in the primary key/)
    await refused({ shop: null, day: 1, n: 1 }, /"shop" is in the primary key/)
    for (const record of [null, 'text', [1, 2], new Map()]) await refused(record, /must be an object/)
    await expectFailure(save([], 'events', { columns: ['price'] }), 'INVALID_ARGUMENT', /no column "price"/)
  })

  test('a partition with only static columns is copied too', async () => {
    const columns = 'n int, item text, owner text STATIC, price int, PRIMARY KEY (n, item)'
    const table = await newTable(columns)
    const rows = [
      { n: 1, item: null, owner: 'ann', price: null },
      { n: 2, item: 'tea', owner: 'bo', price: 2 },
    ]
    await save(rows, table)
    expect(byN(await read<{ n: number }>(table).collect())).toEqual(rows)
    await expectFailure(save([{ n: 3, owner: 'cy', price: 1 }], table), 'NOT_SERIALIZABLE', /"item" is in the primary/)
  })

  test('requests are bounded, and the last record for a key wins through cut connections', async () => {
    const [table, proxy] = [await newTable('n int PRIMARY KEY, turn int'), await proxyTo(server.connection.port)]
    proxy.onAnswer = (nth) => (nth % 250 === 0 ? 'cut' : undefined)
    await save(
      upTo(900).map((i) => ({ n: i % 3, turn: 900 - i })),
      table,
      { port: proxy.port, concurrency: 5 },
    )
    expect(byN(await read<{ n: number }>(table).collect())).toEqual([3, 2, 1].map((turn, n) => ({ n, turn })))
    expect(proxy.mostUnanswered).toBe(5)
    expect(proxy.requests).toBeGreaterThan(900)
  })

  test('a write whose answer is lost never doubles a list or a counter', async () => {
    const lists = await newTable('n int PRIMARY KEY, items list<int>')
    const counters = await newTable('n int PRIMARY KEY, hits counter')
    await save([{ n: 1, items: [1, 2] }], lists, await losingOne())
    await expectFailure(
      save([{ n: 2, items: [3] }], lists, { ...(await losingOne()), timestamp: 5 }),
      'IO_FAILED',
      /not sent again/,
    )
    await expectFailure(save([{ n: 1, hits: 1 }], counters, await losingOne()), 'IO_FAILED', /not sent again/)
    expect(byN(await read<{ n: number }>(lists).collect())).toEqual([
      { n: 1, items: [1, 2] },
      { n: 2, items: [3] },
    ])
    expect(await read(counters).collect()).toEqual([{ n: 1, hits: 1n }])
  })
})

describe('connecting', () => {
  const reader = { username: 'reader', password: PASSWORD }

  test("the Spark connector's settings stand in for options", async () => {
    const conf: Conf = {
      'spark.cassandra.connection.host': `127.0.0.1:${await closedPort()}, 127.0.0.1`,
      'spark.cassandra.connection.port': server.connection.port,
      'spark.cassandra.connection.localDC': 'datacenter1',
      'spark.cassandra.auth.username': 'reader',
      'spark.cassandra.auth.password': PASSWORD,
      'spark.cassandra.input.consistency.level': 'TWO',
    }
    const table = (options: CassandraOptions) => ownContext(conf).cassandraTable('shop', 'events', options)
    expect(await table({ consistency: 'ONE' }).count()).toBe(EVENTS.length)
    await expectFailure(table({ retries: 0 }).count(), 'IO_FAILED', /Not enough replicas.*TWO/)
    await expectFailure(table({ localDataCenter: 'moon' }).count(), 'INVALID_ARGUMENT', /moon.*datacenter1/)
  })

  test('a missing table or keyspace is named', async () => {
    await expectFailure(read('Events').count(), 'TABLE_NOT_FOUND', /shop\.Events.*lower case/)
    await expectFailure(
      sc.cassandraTable('none', 'events', server.connection).count(),
      'TABLE_NOT_FOUND',
      /none\.events/,
    )
    await expectFailure(save([], 'none'), 'TABLE_NOT_FOUND', /shop\.none/)
    const table = await newTable('n int PRIMARY KEY')
    const dropped = read(table)
    expect(await dropped.count()).toBe(0)
    await cql(`DROP TABLE shop.${table}`)
    await expectFailure(dropped.count(), 'TABLE_NOT_FOUND')
  })

  test('a refusal is clear, and no secret is in it, the plan, the status or the page', async () => {
    const watched = ownContext({
      'spark.ui.enabled': true,
      'spark.ui.port': 0,
      'spark.cassandra.auth.password': PASSWORD,
    })
    const allowed = events(reader, watched)
    expect(await allowed.count()).toBe(EVENTS.length)
    const errors = [
      await expectFailure(events({ password: PASSWORD }, watched).count(), 'ACCESS_DENIED', /refused the login/),
      await expectFailure(
        events({ username: undefined, password: undefined }).count(),
        'ACCESS_DENIED',
        /needs a username/,
      ),
      await expectFailure(
        allowed.saveToCassandra('shop', 'events', { ...server.connection, ...reader }),
        'ACCESS_DENIED',
        /MODIFY/,
      ),
    ]
    const pages = ['overview', ...watched.status().jobs.map(({ id }) => `jobs/${id}`)]
    const served = await Promise.all(
      pages.map(async (page) => (await fetch(`${await watched.uiWebUrl}/api/${page}`)).text()),
    )
    const told = inspect([errors, allowed.explain(), allowed.toDebugString(), watched.status(), served], {
      depth: null,
      showHidden: true,
      maxStringLength: null,
    })
    expect(served.join()).toContain('shop.events')
    expect(told).not.toContain(PASSWORD)
  })

  test("TLS checks the server's certificate and name, and shows the client's", async () => {
    const { ca, ...identity } = server.tls
    expect(await events({ tls: server.tls }).count()).toBe(EVENTS.length)
    expect(await events({ tls: { ...server.tls, servername: 'cassandra.test' } }).take(1)).toHaveLength(1)
    expectRefusal(() => events({ tls: { ...server.tls, passphrase: PASSWORD } }), /cannot use the keys in tls/)
    await expectFailure(events({ tls: true }).count(), 'IO_FAILED', /self.signed/)
    await expectFailure(
      events({ tls: { ...server.tls, servername: 'other.test' } }).count(),
      'IO_FAILED',
      /other\.test/,
    )
    await expectFailure(events({ tls: { ca } }).count(), 'IO_FAILED', /cannot be reached/)
    await save([EVENTS[0]], 'events', { tls: { ...identity, rejectUnauthorized: false } })
  })

  test('many ranges share a connection on each thread', async () => {
    const proxy = await proxyTo(server.connection.port)
    expect(await events({ port: proxy.port, numPartitions: 100 }).count()).toBe(EVENTS.length)
    // The driver's, and one for each worker.
    expect(proxy.connections).toBeLessThanOrEqual(3)
  })

  test('nothing keeps a process alive after its jobs', async () => {
    const { ended } = startScript(`
      const sc = new SparkContext({ master: 'local[2]' })
      const options = ${JSON.stringify(server.connection)}
      let seen = 0
      await sc.cassandraTable('shop', 'events', options).foreach(() => seen++)
      await sc.parallelize([${JSON.stringify(EVENTS[0])}]).saveToCassandra('shop', 'events', options)
      await new Promise(setImmediate)
      console.log(seen, process.getActiveResourcesInfo().filter((kind) => /TCP|Timeout/.test(kind)))`)
    expect(await ended).toMatchObject({ code: 0, stdout: `${EVENTS.length} []\n` })
  })
})

describe('on a Spark cluster', () => {
  const cluster = sharedClusterContext()

  test('executors read and write, with the copy of the driver that Spark sent them', async () => {
    const table = await newTable(EVENT_COLUMNS)
    const scanned = events({ tls: server.tls }, cluster)
    await scanned.filter((event) => event.shop < 5).saveToCassandra('shop', table, server.connection)
    expect(byN(await read<Event>(table, {}, cluster).collect())).toStrictEqual(EVENTS.filter(({ shop }) => shop < 5))
    const copies = await scanned
      .mapPartitions(() => Object.keys(createRequire(process.execPath).cache))
      .filter((path) => path.endsWith('/cassandra-driver/index.js'))
      .distinct()
      .collect()
    expect(copies).not.toEqual([])
    for (const path of copies) expect(path).toContain('__pairdd_package_cassandra-driver')
  })

  test("an executor's failure keeps its code", async () => {
    const denied = { ...server.connection, username: 'reader', password: PASSWORD }
    const saving = cluster.parallelize([EVENTS[0]], 1).saveToCassandra('shop', 'events', denied)
    expect(inspect(await expectFailure(saving, 'ACCESS_DENIED', /MODIFY/))).not.toContain(PASSWORD)
  })

  test('Spark runs a failed task again, which doubles neither a counter nor a list', async () => {
    const lists = await newTable('n int PRIMARY KEY, items list<int>')
    const counters = await newTable('n int PRIMARY KEY, hits counter')
    const saving = (record: unknown, table: string, options?: SaveCassandraOptions) =>
      cluster.parallelize([record], 1).saveToCassandra('shop', table, { ...server.connection, ...options })
    await expectFailure(saving({ n: 1, items: [3] }, lists, { ...(await losingOne()), timestamp: 5 }), 'IO_FAILED')
    await expectFailure(saving({ n: 1, hits: 1 }, counters, await losingOne()), 'IO_FAILED', /not sent again/)
    await saving({ n: 1, hits: 10 }, counters)
    expect(await read(lists).collect()).toEqual([{ n: 1, items: [3] }])
    expect(await read(counters).collect()).toEqual([{ n: 1, hits: 11n }])
  })
})

describe('a server that stops in a scan', () => {
  test('connections cut in the middle of pages lose no row and repeat none, and all close when idle', async () => {
    const proxy = await proxyTo(server.connection.port)
    proxy.onAnswer = (nth) => (nth % 7 === 0 ? 'cut' : undefined)
    expect(await events({ port: proxy.port, numPartitions: 3 }).collect()).toEqual(await events().collect())
    expect(proxy.connections).toBeGreaterThan(8)
    await vi.waitFor(() => expect(proxy.open).toBe(0), PATIENCE)
  })

  test('a page that never comes is asked for again', async () => {
    const proxy = await proxyTo(server.connection.port)
    proxy.onAnswer = (nth) => (nth === 5 ? 'drop' : undefined)
    expect(await events({ port: proxy.port, timeout: 2000 }).collect()).toEqual(await events().collect())
  })

  test('a permission that cannot be looked up, as when another node has died, is not a refusal', async () => {
    const message = 'Unable to perform authorization of super-user permission: Operation timed out'
    const proxy = await proxyTo(server.connection.port)
    proxy.onAnswer = (nth) => (nth === 5 ? { code: 0x2100, message } : undefined)
    expect(await events({ port: proxy.port }).count()).toBe(EVENTS.length)
    proxy.onAnswer = () => ({ code: 0x2100, message })
    await expectFailure(events({ port: proxy.port, retries: 1 }).count(), 'IO_FAILED', /Unable to perform/)
  })

  test('one that stays away fails the job, or lets it be cancelled', async () => {
    const failing = async (options: CassandraOptions, onFailure?: () => void) => {
      const proxy = await proxyTo(server.connection.port)
      proxy.onAnswer = (nth) => {
        if (nth !== 10) return
        proxy.goDown()
        onFailure?.()
      }
      return events({ port: proxy.port, ...options })
    }
    await expectFailure(
      (await failing({ retries: 2 })).count(),
      'IO_FAILED',
      /shop\.events.*127\.0\.0\.1.*cannot be reached/,
    )
    const stop = new AbortController()
    const endless = await failing({ retries: 1e6 }, () => setTimeout(() => stop.abort(), 300))
    await expectFailure(endless.count({ signal: stop.signal }), 'CANCELLED')
  })

  test('one that crashes and starts again is read on from where it was', async () => {
    const expected = await events().collect()
    const proxy = await proxyTo(server.connection.port)
    await admin.shutdown()
    let restart: Promise<unknown> | undefined
    proxy.onAnswer = (nth) => {
      if (nth === 10) restart = server.kill().then(server.revive)
    }
    expect(await events({ port: proxy.port, numPartitions: 2, retries: 100 }).collect()).toEqual(expected)
    await restart
    // Sixty pages and a few that failed, on more connections than the three that a quiet scan makes.
    expect(proxy.requests).toBeLessThan(70)
    expect(proxy.connections).toBeGreaterThan(3)
  })
})
