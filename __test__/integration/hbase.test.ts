import { inspect } from 'node:util'
import type { HBaseOptions, SaveHBaseOptions } from 'pairdd'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { hexOf, startHBase } from '../../scripts/hbase.mjs'
import { expectFailure, ownContext, sharedContext, sizes, upTo } from '../support/api'
import { startScript } from '../support/process'
import { clusterContext } from './cluster/support'
import { type Fault, newIdentity, proxyTo } from './hbase/proxy'

type Content = string | Uint8Array
type Row<T = string> = [key: T, cells: Record<string, T>]

const keyOf = (n: number): string => `order-${String(n).padStart(4, '0')}`
/** In four regions. Only the first and the last have a gift, and the last row has none. */
const ORDERS = upTo(2000).map(
  (n): Row => [
    keyOf(n),
    { 'd:item': `item ${n}`, 'd:n': String(n), 'm:note': `née ${n} 🍵`, ...(n % 1900 === 7 && { 'd:gift': 'yes' }) },
  ],
)
const SPLITS = [500, 1000, 1800].map(keyOf)
const PASSWORD = 'open-sesame-1138'
const PATIENCE = { timeout: 30_000 }

const sc = sharedContext()
let server: Awaited<ReturnType<typeof startHBase>>
let tables = 0

/** A hundred cells are no whole number of rows, so pages end in the middle of one. */
function read(table: string, options?: HBaseOptions<'utf8'>, context = sc) {
  return context.hbaseTable(table, { url: server.url, encoding: 'utf8', pageSize: 100, ...options })
}

const orders = (options?: HBaseOptions<'utf8'>, context = sc) => read('orders', options, context)

function save(records: unknown[], table: string, options?: SaveHBaseOptions): Promise<void> {
  return sc.parallelize(records, 1).saveToHBase(table, { url: server.url, ...options })
}

async function newTable(splits: Content[] = []): Promise<string> {
  const name = `t${++tables}`
  await server.create(name, ['d', 'm'], splits)
  return name
}

/** As HBase's own client takes and gives them, with no gateway between. */
const inHex = (cells: Content[][]): string[] => cells.map((cell) => cell.map(hexOf).join())
const cellsOf = (rows: Row<Content>[]): Content[][] =>
  rows.flatMap(([key, cells]) => Object.entries(cells).map(([column, value]) => [key, column, value]))
const put = (table: string, cells: Content[][]) => server.ask('put', table, ...inHex(cells))

async function expectStored(table: string, cells: Content[][]): Promise<void> {
  expect((await server.ask('scan', table)).split('\t').sort()).toEqual(inHex(cells).sort())
}

async function copyOfOrders(): Promise<string> {
  const table = await newTable([keyOf(1000)])
  await put(table, cellsOf(ORDERS))
  return table
}

/** Options for a proxy that calls `act` on the answer to one page or write. */
async function upsetAt(turn: number, act: () => Fault | Promise<Fault>): Promise<{ url: string }> {
  const proxy = await proxyTo(server.url)
  proxy.onAnswer = (nth) => (nth === turn ? act() : undefined)
  return { url: proxy.url }
}

beforeAll(async () => {
  server = await startHBase()
  await server.create('orders', ['d', 'm'], SPLITS)
  await put('orders', cellsOf(ORDERS))
})

afterAll(() => server?.stop())

describe('reading', () => {
  test('each region is a partition, and each row comes once, in order', async () => {
    const rdd = orders()
    expect(rdd.getNumPartitions()).toBe(4)
    expect(await sizes(rdd)).toEqual([500, 500, 800, 200])
    expect(await rdd.collect()).toStrictEqual(ORDERS)
    expect(await orders({ pageSize: undefined }).collect()).toStrictEqual(ORDERS)
  })

  test.each([1, 2, 3])('pages of %i cells give whole rows', async (pageSize) => {
    const rdd = orders({ pageSize, startRow: keyOf(495), stopRow: keyOf(505) })
    expect(await rdd.collect()).toStrictEqual(ORDERS.slice(495, 505))
  })

  test.each<[string | undefined, string | undefined, number]>([
    [keyOf(490), keyOf(1010), 3],
    [keyOf(500), keyOf(1000), 1],
    [keyOf(1999), undefined, 1],
    [undefined, keyOf(1), 1],
    [`${keyOf(3)}\0`, `${keyOf(5)}\0`, 1],
    ['a', 'b', 1],
    ['y', 'z', 1],
    [keyOf(7), keyOf(7), 0],
  ])('the range from %j to %j has its rows, in %i partitions', async (startRow, stopRow, partitions) => {
    const rdd = orders({ startRow, stopRow })
    const inside = ([key]: Row) => key >= (startRow ?? '') && key < (stopRow ?? '~')
    expect(await rdd.collect()).toStrictEqual(ORDERS.filter(inside))
    expect(rdd.getNumPartitions()).toBe(partitions)
  })

  test.each([[['m']], [['d:n']], [['d:n', 'm']], [['d:n', 'd']], [['d:gift']], [['d:none']], [['d:']]])(
    'the columns %j come alone, and rows that have none of them do not come',
    async (columns) => {
      const isChosen = ([name]: [string, string]) => columns.includes(name) || columns.includes(name[0])
      const expected = ORDERS.flatMap(([key, cells]) => {
        const chosen = Object.entries(cells).filter(isChosen)
        return chosen.length > 0 ? [[key, Object.fromEntries(chosen)]] : []
      })
      expect(await orders({ columns }).collect()).toStrictEqual(expected)
    },
  )

  test('an empty table, region or family has no rows, and a cell has its newest value', async () => {
    const table = await newTable(['g', 'p'])
    expect(await sizes(read(table))).toEqual([0, 0, 0])
    await put(table, [['k', 'd:a', 'old']])
    await put(table, [['k', 'd:a', 'new']])
    expect(await read(table).glom().collect()).toEqual([[], [['k', { 'd:a': 'new' }]], []])
    expect(await read(table, { columns: ['m'] }).count()).toBe(0)
  })

  test('a row wider than many pages comes whole, and large cells make short pages', async () => {
    const [table, proxy] = [await newTable(), await proxyTo(server.url)]
    const wide = (key: string, cells: number, value: string): Row => [
      key,
      Object.fromEntries(upTo(cells).map((n) => [`d:${n}`, value + n])),
    ]
    const rows = [wide('a', 1, ''), wide('b', 5000, ''), wide('c', 1500, 'c'), wide('d', 400, 'x'.repeat(20_000))]
    await save(rows, table)
    expect(await read(table, { stopRow: 'd' }).collect()).toStrictEqual(rows.slice(0, 3))
    expect(await read(table, { url: proxy.url, startRow: 'd', pageSize: undefined }).collect()).toEqual([rows[3]])
    expect(Math.max(...proxy.pages.slice(1))).toBeLessThan(1.1 * 2 ** 20)
  })
})

describe('bytes and names', () => {
  const bytes = (latin1: string): Buffer => Buffer.from(latin1, 'latin1')
  const EVERY_BYTE = Buffer.from(upTo(256))

  test('any bytes are a key, a bound, a qualifier or a value, and are copied as they were', async () => {
    const splits = ['\0\0', '\x7f\xff', '\x80,\xfe', '\xff'].map(bytes)
    const [original, copy] = [await newTable(splits), await newTable()]
    const keys = [...upTo(256).map((byte) => Buffer.of(byte)), ...splits.slice(0, 3), Buffer.alloc(3000, 0xff)]
    const cells = keys.sort(Buffer.compare).flatMap((key) => [
      [key, 'd:', ''],
      [key, bytes('d:\xff\0\x80'), Buffer.concat([key, EVERY_BYTE])],
    ])
    await put(original, cells)
    const table = (options?: HBaseOptions) => sc.hbaseTable(original, { url: server.url, pageSize: 25, ...options })
    const rows = keys.map((key) => [key, { 'd:': bytes(''), 'd:\udcff\0\udc80': Buffer.concat([key, EVERY_BYTE]) }])
    expect(await table().collect()).toStrictEqual(rows)
    expect(await sizes(table())).toEqual([1, 128, 2, 127, 2])
    const some = table({ startRow: Uint8Array.of(0xfd), stopRow: bytes('\xff\0'), columns: ['d:\udcff\0\udc80'] })
    expect(await some.keys().collect()).toEqual(['\xfd', '\xfe', '\xff'].map(bytes))
    await table().repartition(3).saveToHBase(copy, { url: server.url })
    await expectStored(copy, cells)
  })

  test('text is decoded exactly, and bytes that are not text fail by their place', async () => {
    const table = await newTable()
    await put(table, [
      ['a', 'd:x', '\ufeff\ufffd\0'],
      ['b', 'd:x', bytes('caf\xe9')],
      [bytes('c\xff'), 'd:x', ''],
    ])
    expect(await read(table, { stopRow: 'b' }).collect()).toEqual([['a', { 'd:x': '\ufeff\ufffd\0' }]])
    await expectFailure(read(table).count(), 'INVALID_ENCODING', /the column 'd:x' of the row 'b'/)
    await expectFailure(read(table, { startRow: 'c' }).count(), 'INVALID_ENCODING', /the key of the row 'c\\xFF'/)
  })

  test('any key, family or qualifier is only data', async () => {
    const families = [' a,b ', '__proto__', 'é&limit=0#%41+*']
    const words = ['*', '..', '/schema', 'a,b', 'a:b', '%2F?x=1', '__proto__', ' ', '"}]<&\n', "') OR ('", '\\x00']
    await server.create('odd', families, ['a'])
    const columns = families.flatMap((family) => words.map((word) => `${family}:${word}`))
    const rows = words.toSorted().map((key): Row => [key, Object.fromEntries(columns.map((name) => [name, key]))])
    await save(rows, 'odd')
    await expectStored('odd', cellsOf(rows))
    expect(await read('odd').collect()).toStrictEqual(rows)
    for (const [index, [key]] of rows.entries()) {
      const column = `${families[index % 3]}:${key}`
      const rest = read('odd', { startRow: key, columns: [column] })
      expect(await rest.collect()).toStrictEqual(rows.slice(index).map(([each]) => [each, { [column]: each }]))
    }
  })

  test.each(['version', 'namespaces', 'shop:été_1.json-x'])('%s is only the name of a table', async (table) => {
    await server.create(table, ['d'])
    await save([['k', { 'd:name': table }]], table)
    expect(await read(table).collect()).toEqual([['k', { 'd:name': table }]])
  })
})

describe('writing', () => {
  test('rows go by batch, which ends at a number of rows or of bytes', async () => {
    const [table, proxy] = [await newTable(SPLITS.slice(0, 1)), await proxyTo(server.url)]
    await save([], table, { url: proxy.url })
    await save(ORDERS.slice(0, 1000), table, { url: proxy.url, batchSize: 300 })
    expect(proxy.writes.splice(0)).toHaveLength(4)
    await save(ORDERS.slice(1000), table, { url: proxy.url, batchBytes: 10_000 })
    expect(new Set(proxy.writes.slice(0, -1).map((size) => Math.floor(size / 100)))).toEqual(new Set([100]))
    await expectStored(table, cellsOf(ORDERS))
  })

  test("a cell's last value stays, through lost answers too, and other cells are left", async () => {
    const [table, proxy] = [await newTable(), await proxyTo(server.url)]
    await put(table, [['k0', 'm:kept', 'yes']])
    proxy.onAnswer = (nth) => ({ 2: 'cut', 3: 503, 6: 429 })[nth] as Fault
    const turns = upTo(900).map((i) => [`k${i % 3}`, { 'd:turn': String(900 - i) }])
    await save(turns, table, { url: proxy.url, batchSize: 200 })
    expect(proxy.writes).toHaveLength(8)
    await server.ask('flush', table)
    expect(await read(table).values().collect()).toEqual([
      { 'd:turn': '3', 'm:kept': 'yes' },
      { 'd:turn': '2' },
      { 'd:turn': '1' },
    ])
  })

  test('a record that is not a row says what is wrong', async () => {
    const refused = (record: unknown, message: RegExp) =>
      expectFailure(save([record], 'orders'), 'NOT_SERIALIZABLE', message)
    for (const record of [null, 'ab', ['k'], ['k', 'v'], ['k', new Map([['d:a', 'v']])], ['k', Buffer.of(1)]]) {
      await refused(record, /a row is \[key, /)
    }
    for (const key of [1, '', '\ud800', 'é'.repeat(16_384)]) await refused([key, { 'd:a': 'v' }], /a key is/)
    for (const name of ['d', ':a', 'd:\ud800']) await refused(['k', { [name]: 'v' }], /is not 'family:qualifier'/)
    for (const value of [1, null, undefined, '\ud800']) await refused(['k', { 'd:a': value }], /the value of 'd:a'/)
    await refused(['k', {}], /at least one cell/)
  })

  test('a cell that is too large for HBase is refused, and not sent again', async () => {
    const proxy = await proxyTo(server.url)
    const rows = [['k', { 'd:a': Buffer.alloc(11 * 2 ** 20) }]]
    await expectFailure(save(rows, 'orders', { url: proxy.url }), 'IO_FAILED', /size too large/)
    expect(proxy.writes).toHaveLength(1)
  })

  test('a cancelled save sends no more', async () => {
    const [table, stop] = [await newTable(), new AbortController()]
    const proxy = await upsetAt(2, () => {
      stop.abort()
      return 'silence'
    })
    await expectFailure(save(ORDERS, table, { ...proxy, batchSize: 10, signal: stop.signal }), 'CANCELLED')
    expect(await read(table).count()).toBe(20)
  })
})

describe('a job that ends early closes its scanners', () => {
  /** They would expire by themselves only after a minute. */
  const expectNoScanners = () => vi.waitFor(async () => expect(await server.openScanners()).toEqual([0, 0]), PATIENCE)

  test('take, which has fetched one page ahead at most', async () => {
    const proxy = await proxyTo(server.url)
    expect(await orders({ url: proxy.url }).take(40)).toEqual(ORDERS.slice(0, 40))
    expect((await server.openScanners())[0]).toBe(0)
    expect(proxy.pages.length).toBeLessThanOrEqual(3)
    await expectNoScanners()
  })

  test('a break from a loop', async () => {
    for await (const [key] of orders()) if (key === keyOf(3)) break
    await expectNoScanners()
  })

  test('a function that throws', async () => {
    const failing = orders().map(([, cells]) => JSON.parse(cells['d:n'] === '140' ? '{' : '0'))
    await expectFailure(failing.count(), 'USER_FUNCTION_FAILED')
    await expectNoScanners()
  })

  test('a cancellation while a page is awaited', async () => {
    const stop = new AbortController()
    let held: number[] = []
    const proxy = await upsetAt(3, async () => {
      held = await server.openScanners()
      stop.abort()
      return 'silence'
    })
    await expectFailure(orders({ ...proxy, stopRow: SPLITS[0] }).count({ signal: stop.signal }), 'CANCELLED')
    expect(held).toEqual([1, 1])
    await expectNoScanners()
  })
})

describe('connecting', () => {
  const login = { username: 'ann', password: PASSWORD }
  const basic = (password: string): string => Buffer.from(`ann:${password}`).toString('base64')

  test.each(['none', 'none:orders', 'AccessDeniedException', 'NoSuchColumnFamilyException'])(
    'the missing table %s is named',
    async (table) => {
      const message = new RegExp(`the table ${table} at http.* does not exist`)
      await expectFailure(read(table).count(), 'TABLE_NOT_FOUND', message)
      await expectFailure(save([], table), 'TABLE_NOT_FOUND', message)
    },
  )

  test.each(['none', ' d', 'AccessDeniedException'])('the missing family %j is named', async (family) => {
    const message = new RegExp(`has no column family '${family}'`)
    await expectFailure(orders({ columns: ['d', `${family}:a`] }).count(), 'TABLE_NOT_FOUND', message)
    await expectFailure(save([['k', { [`${family}:a`]: '' }]], 'orders'), 'TABLE_NOT_FOUND', message)
  })

  test('a table that is forbidden, disabled or dropped is not taken for an empty one', async () => {
    await server.create('forbidden:pay', ['d'])
    await put('forbidden:pay', [['k', 'd:a', 'v']])
    await expectFailure(read('forbidden:pay').count(), 'ACCESS_DENIED', /forbidden to this user/)
    await expectFailure(save([['k', { 'd:a': '' }]], 'forbidden:pay'), 'ACCESS_DENIED', /forbidden to this user/)

    const table = await newTable()
    const listed = read(table)
    expect(await listed.count()).toBe(0)
    const disabling = await upsetAt(1, () => server.ask('disable', table).then(() => undefined))
    await expectFailure(save(ORDERS, table, { ...disabling, timeout: 1000 }), 'IO_FAILED', /is disabled/)
    await expectFailure(listed.count(), 'IO_FAILED', /is disabled/)
    await expectFailure(read(table).count(), 'IO_FAILED', /is disabled/)
    await expectFailure(save([], table), 'IO_FAILED', /is disabled/)
    await server.ask('drop', table)
    await expectFailure(listed.count(), 'TABLE_NOT_FOUND', /does not exist/)
  })

  test('a refused login is clear, and no secret is in it, the plan, the status or the page', async () => {
    const watched = ownContext({ 'spark.ui.enabled': true, 'spark.ui.port': 0 })
    const proxy = await proxyTo(server.url)
    const { url } = proxy
    const refused = (job: Promise<unknown>) => expectFailure(job, 'ACCESS_DENIED', /needs a login.*HTTP 401/)
    const [allowed, byToken] = [
      { url, ...login },
      { url, headers: { Authorization: `Bearer ${PASSWORD}` } },
    ].map((options) => orders(options, watched))
    proxy.login = `Basic ${basic(PASSWORD)}`
    expect(await allowed.count()).toBe(ORDERS.length)
    const errors = [await refused(orders({ url }, watched).count()), await refused(byToken.count())]
    proxy.login = `Bearer ${PASSWORD}`
    expect(await byToken.count()).toBe(ORDERS.length)
    errors.push(await refused(allowed.count()), await refused(byToken.saveToHBase('orders', { url, ...login })))

    const pages = ['overview', ...watched.status().jobs.map(({ id }) => `jobs/${id}`)]
    const served = await Promise.all(
      pages.map(async (page) => (await fetch(`${await watched.uiWebUrl}/api/${page}`)).text()),
    )
    const told = inspect([errors, allowed, allowed.explain(), allowed.toDebugString(), watched.status(), served], {
      depth: null,
      showHidden: true,
      maxStringLength: null,
    })
    expect(served.join()).toContain(`orders at ${url} needs a login`)
    for (const secret of [PASSWORD, basic(PASSWORD)]) expect(told).not.toContain(secret)
  })

  test("HTTPS checks the gateway's certificate", async () => {
    const { tls, ca } = await newIdentity()
    const { url } = await proxyTo(server.url, tls)
    expect(await orders({ url, ca }).collect()).toEqual(ORDERS)
    await save([ORDERS[0]], 'orders', { url, ca: Buffer.from(ca) })
    await expectFailure(orders({ url }).count(), 'IO_FAILED', /self.signed/)
  })

  test('nothing keeps a process alive after its jobs', async () => {
    const { ended } = startScript(`
      const sc = new SparkContext({ master: 'local[2]' })
      const options = { url: '${server.url}' }
      let seen = 0
      await sc.hbaseTable('orders', options).foreach(() => seen++)
      await sc.parallelize([${JSON.stringify(ORDERS[0])}]).saveToHBase('orders', options)
      await new Promise(setImmediate)
      console.log(seen, process.getActiveResourcesInfo().filter((kind) => /TCP|Timeout/.test(kind)))`)
    expect(await ended).toMatchObject({ code: 0, stdout: `${ORDERS.length} []\n` })
  })
})

test('executors of a Spark cluster read and write', async () => {
  const [table, cluster] = [await newTable([keyOf(1000)]), clusterContext()]
  await cluster
    .hbaseTable('orders', { url: server.url, startRow: keyOf(100) })
    .filter(([, cells]) => cells['d:n'].length < 4)
    .saveToHBase(table, { url: server.url })
  expect(await read(table, {}, cluster).collect()).toStrictEqual(ORDERS.slice(100, 1000))
})

describe('a server that fails in a scan', () => {
  test.each<Fault>(['cut', 404, 503])('pages that are lost (%s) lose no row and repeat none', async (fault) => {
    const proxy = await proxyTo(server.url)
    proxy.onAnswer = (nth) => (nth % 9 === 0 ? fault : undefined)
    expect(await orders({ url: proxy.url }).collect()).toEqual(ORDERS)
  })

  test('a page that never comes is given up', async () => {
    const proxy = await upsetAt(5, () => 'silence')
    expect(await orders({ ...proxy, timeout: 1000 }).collect()).toEqual(ORDERS)
  })

  test('a region that splits is read on', async () => {
    const table = await copyOfOrders()
    const proxy = await upsetAt(3, () => server.ask('split', table, hexOf(keyOf(400))).then(() => undefined))
    expect(await read(table, proxy).collect()).toEqual(ORDERS)
    expect(await sizes(read(table))).toEqual([400, 600, 1000])
  })

  test("an error in HBase, which the gateway reports as the scan's end, fails the job", async () => {
    const table = await copyOfOrders()
    await put(table, [[keyOf(700), 'd:item', 'x'.repeat(5000)]])
    await server.ask('set', table, 'hbase.table.max.rowsize', 2000)
    for (const columns of [undefined, ['d:item']]) {
      await expectFailure(read(table, { columns, retries: 1 }).count(), 'IO_FAILED', /cannot be read from the row/)
    }
    expect(await read(table, { startRow: keyOf(701) }).count()).toBe(1299)
  })

  test('a gateway that stays away fails the job, or lets it be cancelled', async () => {
    const failing = async (retries: number, onFailure?: () => void) => {
      const proxy = await proxyTo(server.url)
      proxy.onAnswer = (nth) => {
        if (nth !== 10) return
        proxy.goDown()
        onFailure?.()
      }
      return orders({ url: proxy.url, retries })
    }
    await expectFailure((await failing(2)).count(), 'IO_FAILED', /orders at http:\/\/127\.0\.0\.1.*cannot be reached/)
    const stop = new AbortController()
    const endless = await failing(1000, () => setTimeout(() => stop.abort(), 300))
    await expectFailure(endless.count({ signal: stop.signal }), 'CANCELLED')
  })

  test('a gateway that is killed and starts again is read on from where it was', async () => {
    const proxy = await proxyTo(server.url)
    let restart: Promise<unknown> | undefined
    proxy.onAnswer = async (nth) => {
      if (nth !== 20) return
      await server.killGateway()
      restart = server.startGateway()
    }
    expect(await orders({ url: proxy.url, retries: 100 }).collect()).toEqual(ORDERS)
    await expect(restart).resolves.toBeUndefined()
    // A quiet scan takes 64.
    expect(proxy.pages.length).toBeLessThan(72)
  })
})
