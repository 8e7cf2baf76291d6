import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { pairdd, root } from '../cli/support'
import { scratchDirectory } from '../support/api'

function commonest(setUp: string, table: string) {
  const file = join(scratchDirectory(), 'shop.db')
  execFileSync('sqlite3', [file, setUp])
  return pairdd(['submit', join(root, 'examples', 'sqlite.mts'), file, table, 'item'])
}

test('the SQLite example reads each row once, over many pages and whatever its rowid or the name of its table', async () => {
  const setUp = `
    CREATE TABLE "all ""orders""; --" (item TEXT);
    WITH RECURSIVE ids(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM ids WHERE id < 30000)
    INSERT INTO "all ""orders""; --" (rowid, item)
      SELECT 9007199254740993 + id, CASE WHEN id % 3 = 0 THEN 'jam' ELSE 'tea' END FROM ids
      UNION ALL VALUES (-5, 'bread'), (9223372036854775807, 'bread')`

  const ended = await commonest(setUp, 'all "orders"; --')

  expect(ended).toMatchObject({ stdout: 'tea: 20000\njam: 10000\nbread: 2\n', stderr: '', code: 0 })
})

test('the SQLite example prints nothing for an empty table, and names a missing one', async () => {
  const setUp = 'CREATE TABLE orders (item TEXT)'

  expect(await commonest(setUp, 'orders')).toMatchObject({ stdout: '', stderr: '', code: 0 })
  expect(await commonest(setUp, 'sales')).toMatchObject({
    stderr: expect.stringContaining('no such table: sales'),
    code: 1,
  })
})
