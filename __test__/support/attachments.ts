// Files and installed packages for the tests of `addFile` and `addPackage`.

import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { onTestFinished } from 'vitest'
import { scratchDirectory } from './api'

/** A new directory that holds these texts. */
export function writeFiles(texts: Record<string, string>): string {
  const directory = scratchDirectory()
  for (const [name, text] of Object.entries(texts)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true })
    writeFileSync(join(directory, name), text)
  }
  return directory
}

/** Makes `directory` the working directory for one test. */
export function workIn(directory: string): void {
  const before = process.cwd()
  process.chdir(directory)
  onTestFinished(() => process.chdir(before))
}

export const WHAT_APP_SEES = { own: 2, old: 1, peer: 'peer', optional: 'optional' }

/** A project as pnpm installs it, in which `@shop/app` needs two versions of one package. */
export function linkedProject(): string {
  const at = (id: string, name = id): string => `node_modules/.pnpm/${id}/node_modules/${name}`
  const app = at('app', '@shop/app')
  const leaf = (path: string, value: unknown) => ({
    [`${path}/package.json`]: '{}',
    [`${path}/index.js`]: `module.exports = ${JSON.stringify(value)}`,
  })
  const project = writeFiles({
    [`${app}/package.json`]: JSON.stringify({
      main: 'lib/main.js',
      dependencies: { number: '2', old: '1' },
      optionalDependencies: { optional: '1', 'other-platform': '1' },
      peerDependencies: { peer: '1', 'absent-peer': '1' },
      devDependencies: { tester: '1' },
    }),
    [`${app}/lib/main.js`]:
      "module.exports = { own: require('number'), old: require('old'), peer: require('peer'), optional: require('optional') }",
    [`${app}/.git/HEAD`]: '',
    [`${at('old')}/package.json`]: '{ "dependencies": { "number": "1" } }',
    [`${at('old')}/index.js`]: "module.exports = require('number')",
    ...leaf(at('number@1', 'number'), 1),
    ...leaf(at('number@2', 'number'), 2),
    ...leaf(at('peer'), 'peer'),
    ...leaf(at('optional'), 'optional'),
    ...leaf(at('tester'), 'tester'),
  })
  const links = [
    ['node_modules/@shop/app', app],
    [at('app', 'number'), at('number@2', 'number')],
    [at('old', 'number'), at('number@1', 'number')],
    ...['old', 'peer', 'optional', 'tester'].map((name) => [at('app', name), at(name)]),
  ]
  for (const [link, target] of links) {
    mkdirSync(dirname(join(project, link)), { recursive: true })
    symlinkSync(join(project, target), join(project, link), 'junction')
  }
  return project
}
