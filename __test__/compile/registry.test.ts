// The manual and the generated programs against the engine's registry of built-ins.

import fs from 'node:fs'
import { createRequire } from 'node:module'
import { expect, test } from 'vitest'

const load = createRequire(import.meta.url)
const { builtins } = load('../../dist/compile/builtins.js')
const { CALLBACK_METHODS } = load('../../dist/compile/scalar/callbacks.js')

/** What the compiler writes out itself. */
const EXPANDED = [...Object.keys(CALLBACK_METHODS), 'keys', 'values', 'entries', 'Array.from', 'new URL']
/** The manual names these together. */
const DATE_FIELD = /^[gs]et(UTC)?(FullYear|Month|Date|Hours|Minutes|Seconds|Milliseconds)$/

test('the manual lists exactly the built-ins that compile', () => {
  const manual = fs.readFileSync(new URL('../../docs/native.md', import.meta.url), 'utf8')
  const [, , ...rows] = manual.split('These built-ins compile:\n\n')[1].split('\n\n')[0].split('\n')
  const listed = rows.flatMap((row) => {
    const [, area, names] = row.split('|')
    return Array.from(names.matchAll(/`(.+?)`/g), ([, name]) => (area.includes('Math') ? `Math.${name}` : name))
  })
  const registered = [...builtins().values()]
    .filter(({ form, name }) => (form === 'function' || form === 'method') && !DATE_FIELD.test(name))
    .map(({ name }) => name)

  expect(new Set(listed.filter((name) => name !== 'null'))).toEqual(new Set([...registered, ...EXPANDED]))
})

test('the tags and kinds of values are the same in TypeScript and in Rust', () => {
  const read = (path: string): string => fs.readFileSync(new URL(path, import.meta.url), 'utf8')
  const numbers = (text: string, pattern: RegExp): [string, number][] =>
    Array.from(text.matchAll(pattern), ([, name, code]) => [name.replaceAll('_', '').toLowerCase(), Number(code)])
  const inRust = numbers(read('../../crates/value/src/tag.rs'), /pub const (\w+): u8 = (0x\w+)/g)
  const inTypeScript = new Map(numbers(read('../../ts/codec/tags.ts'), /(\w+) = (0x\w+),/g))
  inTypeScript.set('set', inTypeScript.get('firstnested') as number)
  inTypeScript.set('uint8array', inTypeScript.get('typedarray') as number)

  expect(inRust.length).toBeGreaterThan(25)
  expect(inRust.map(([name]) => [name, inTypeScript.get(name)])).toEqual(inRust)
})
