import { statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { scratch } from './support'
import { CTRL_C, CTRL_D, ENTER, openTerminal, PROMPT, TAB, UP } from './terminal'

test('the shell names its web page, answers, and leaves with 0 even after an error', async () => {
  const shell = await openTerminal()
  const page = /http:\/\/\S+/.exec(shell.banner)?.[0] as string

  expect((await fetch(page)).status).toBe(200)
  expect(await shell.enter('sc.range(0, 5).sum()')).toBe('10')
  expect(await shell.enter('missing')).toContain('ReferenceError: missing is not defined')
  shell.press(CTRL_D)
  expect((await shell.ended).code).toBe(0)
})

test.each([
  ['native code', 'sc.range(0, 1e14).map((x) => x % 7).sum()'],
  ['workers', 'sc.range(0, 1e6).map(() => { for (;;) {} }).count()'],
  ['the driver', 'sc.range(0, 1e14).foreach(() => { seen++ })'],
  ['a context made at the prompt', 'other.range(0, 1e14).map((x) => x % 7).sum()'],
])('Ctrl-C cancels a job in %s and keeps the shell', async (_, job) => {
  const shell = await openTerminal()
  await shell.enter('let seen = 0; const other = new SparkContext(); const kept = sc.range(0, 4)')

  shell.press(`setTimeout(() => console.log('under', 'way'), 300); ${job}${ENTER}`)
  await shell.until('under way')
  shell.press(CTRL_C)

  expect(await shell.until(PROMPT)).toContain('PairddError [CANCELLED]')
  expect(await shell.enter('kept.count()')).toBe('4')
})

test.each([
  ['a busy loop', 'for (console.log("under", "way"); ; ) {}'],
  ['a long wait', 'await new Promise(() => setTimeout(console.log, 300, "under", "way") && setTimeout(() => {}, 1e9))'],
])('Ctrl-C gets out of %s', async (_, code) => {
  const shell = await openTerminal()

  shell.press(code + ENTER)
  await shell.until('under way')
  shell.press(CTRL_C)

  expect(await shell.until(PROMPT)).toMatch(/interrupted/i)
  expect(await shell.enter('1 + 1')).toBe('2')
})

test('Ctrl-C drops an unfinished statement', async () => {
  const shell = await openTerminal()

  shell.press(`const list = [1,${ENTER}`)
  await shell.until('...> ')
  shell.press(`2,${CTRL_C}`)
  await shell.until(PROMPT)

  expect(await shell.enter('typeof list')).toBe("'undefined'")
})

test('pasted lines run in order, and a chain with leading dots is one statement', async () => {
  const shell = await openTerminal()

  shell.press(['const n = await sc', '  .range(0, 4)', '  .count()', 'n * 111', ''].join(ENTER))

  expect(await shell.until('444')).not.toContain('Error')
})

test('Tab completes variables, their members, and the methods in a chain', async () => {
  const shell = await openTerminal()
  await shell.enter('const digits = sc.range(0, 10, 1, 3)')
  const completed = async (typed: string, ending: string) => {
    shell.press(typed)
    await shell.until(typed)
    shell.press(TAB)
    await shell.until(ending)
  }

  await completed('digi', 'ts')
  await completed('.zipWithI', 'ndex')
  await completed('().getNumP', 'artitions')

  expect(await shell.enter('()')).toBe('3')
})

test('history outlives the shell, and only its owner can read it', async () => {
  const folder = scratch()
  const [fresh, exposed] = [join(folder, 'fresh'), join(folder, 'exposed')]
  writeFileSync(exposed, '6 * 7\n', { mode: 0o644 })

  await (await openTerminal(fresh)).enter('20 + 3')

  expect(await (await openTerminal(fresh)).enter(UP)).toBe('23')
  expect(await (await openTerminal(exposed)).enter(UP)).toBe('42')
  expect([fresh, exposed].map((file) => statSync(file).mode & 0o777)).toEqual([0o600, 0o600])
})

test('the shell works where its history cannot be saved', async () => {
  const shell = await openTerminal(join(scratch(), 'no/such/folder'))

  expect(shell.banner).toContain('History will not be saved')
  expect(await shell.enter('1 + 1')).toBe('2')
})
