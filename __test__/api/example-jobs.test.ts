import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { node, pairdd, root, run, scratch } from '../cli/support'

const example = (name: string) => join(root, 'examples', name)
const linesOf = (text: string) => text.trimEnd().split('\n')

async function submit(name: string): Promise<string[]> {
  const { stdout, stderr, code } = await pairdd(['submit', example(name)])
  expect({ stderr, code }).toEqual({ stderr: '', code: 0 })
  return linesOf(stdout)
}

test('word count prints the commonest words of the licence', async () => {
  const counts = new Map<string, number>()
  const licence = readFileSync(join(root, 'LICENSE'), 'utf8').toLowerCase()
  for (const [word] of licence.matchAll(/[a-z0-9]+/g)) counts.set(word, (counts.get(word) ?? 0) + 1)
  const commonest = [...counts].sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1)).slice(0, 10)

  const { stdout } = await node([example('word-count.mjs')])

  expect(linesOf(stdout).map((line) => line.trim())).toEqual(commonest.map(([word, count]) => `${count} ${word}`))
})

test.each(['books', 'books/*.txt'])('word count finds %s from where `npm start` was typed', async (path) => {
  const typedIn = scratch()
  mkdirSync(join(typedIn, 'books'))
  writeFileSync(join(typedIn, 'books/a.txt'), 'Tea, café; tea.\n')
  writeFileSync(join(typedIn, 'books/b.txt'), 'TEA and CAFÉ\n')

  const env = { npm_lifecycle_event: 'start', INIT_CWD: typedIn }
  const { stdout } = await node([example('word-count.mjs'), path], { cwd: root, env })

  expect(stdout).toBe('       3 tea\n       2 café\n       1 and\n')
})

test('word count says in one line that a path is missing', async () => {
  const { stdout, stderr, code } = await node([example('word-count.mjs'), 'no-such-book.txt'])

  expect(linesOf(stderr)).toEqual([expect.stringContaining('no-such-book.txt')])
  expect({ stdout, code }).toEqual({ stdout: '', code: 1 })
})

test('the access log is summed up', async () => {
  expect(await submit('access-log.mts')).toEqual([
    'Requests: 12, clients: 4, damaged lines: 1',
    'Status 200: 8',
    'Status 304: 1',
    'Status 404: 2',
    'Status 500: 1',
    '/menu: 9300 bytes',
    '/logo.png: 8000 bytes',
    '/: 3600 bytes',
  ])
})

test('readings are averaged by station', async () => {
  expect(await submit('averages.mts')).toEqual([
    'Harbour: mean 10.0, from 8.5 to 11.5',
    'Hilltop: mean -1.5, from -4 to 1.5',
    'Old Town: mean 7.5, from 6 to 9',
  ])
})

test('the join keeps the customer with no orders', async () => {
  expect(await submit('join.mjs')).toEqual(['Chen, Li: 38.00', 'Ada: 13.00', 'Bo: 4.75', 'Dara: 0.00'])
})

test('PageRank agrees with a plain loop', async () => {
  const links = linesOf(readFileSync(example('data/links.txt'), 'utf8')).map((line) => line.split(' '))
  const pages = [...new Set(links.flat())]
  const chance = (from: string, to: string) => {
    const targets = links.filter((link) => link[0] === from).map((link) => link[1])
    const followed = targets.length === 0 ? 1 / pages.length : Number(targets.includes(to)) / targets.length
    return 0.15 / pages.length + 0.85 * followed
  }
  let ranks = pages.map(() => 1 / pages.length)
  for (let round = 0; round < 20; round++) {
    ranks = pages.map((to) => pages.reduce((sum, from, i) => sum + ranks[i] * chance(from, to), 0))
  }
  const expected = pages.map((page, i) => `${ranks[i].toFixed(4)} ${page}`)

  expect(await submit('pagerank.mts')).toEqual(expected.sort().reverse())
})

test('the TypeScript examples pass a strict check', async () => {
  const files = readdirSync(example('.')).filter((name) => name.endsWith('.mts'))
  const options = ['--ignoreConfig', '--noEmit', '--strict', '--module', 'node16', '--types', 'node']

  const { stdout, code } = await run('npx', ['tsc', ...options, ...files.map(example)], { cwd: root })

  expect({ stdout, code }).toEqual({ stdout: '', code: 0 })
})
