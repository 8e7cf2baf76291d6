import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'

const root = join(__dirname, '..', '..')

test('types infer, and misuse does not compile, as the files in types/ say', () => {
  const tsc = join(root, 'node_modules', 'typescript', 'bin', 'tsc')
  const { status, stdout } = spawnSync(process.execPath, [tsc, '-p', join(__dirname, 'types')], { encoding: 'utf8' })
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' })
})

test('no declaration that users see has the type any', () => {
  const seen = new Set([join(root, 'dist', 'index.d.ts')])
  for (const file of seen) {
    const code = readFileSync(file, 'utf8').replace(/\/\*.*?\*\/|\/\/[^\n]*/gs, '')
    expect(code, file).not.toMatch(/\bany\b/)
    for (const [, name] of code.matchAll(/from '(\.[^']+)'/g)) {
      const path = join(file, '..', name)
      seen.add(existsSync(`${path}.d.ts`) ? `${path}.d.ts` : join(path, 'index.d.ts'))
    }
  }
  expect(seen).toContain(join(root, 'dist', 'api', 'rdd.d.ts'))
})
