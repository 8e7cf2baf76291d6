import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import * as threads from 'node:worker_threads'
import { SparkFiles } from 'pairdd'
import { describe, expect, test } from 'vitest'
import { packageTree } from '../../dist/attachments/packages-tree'
import { expectFailure, expectRefusal, MANY, ownContext, scratchDirectory, wrong } from '../support/api'
import { linkedProject, WHAT_APP_SEES, workIn, writeFiles } from '../support/attachments'
import { startScript } from '../support/process'

describe('addFile', () => {
  test('a file, a directory and a package are found on the driver and on workers', async () => {
    const sc = ownContext()
    const directory = writeFiles({ 'a b#1%.txt': 'tea', 'lists/deep/jam.txt': 'jam' })
    sc.addFile(pathToFileURL(join(directory, 'a b#1%.txt')).href)
    sc.addFile(`${directory}/lists/`, true)
    sc.addPackage('acorn')
    const look = () => [
      readFileSync(SparkFiles.get('a b#1%.txt'), 'utf8'),
      readFileSync(join(SparkFiles.getRootDirectory(), 'lists/deep/jam.txt'), 'utf8'),
      SparkFiles.require<{ name: string }>('acorn/package.json').name,
    ]

    const seen = sc.range(0, MANY).mapPartitions(() => [[threads.threadId, look()]])

    expect(look()).toEqual(['tea', 'jam', 'acorn'])
    expect(await seen.values().collect()).toEqual([look(), look()])
    expect(await seen.keys().collect()).not.toContain(threads.threadId)
  })

  test('a file is found by workers that started before it was added', async () => {
    const sc = ownContext()
    const texts = sc.range(0, MANY).mapPartitions(() => [readFileSync(SparkFiles.get('late.txt'), 'utf8')])
    await expectFailure(texts.collect(), 'PATH_NOT_FOUND', /late\.txt.*addFile/)

    sc.addFile(join(writeFiles({ 'late.txt': 'here' }), 'late.txt'))

    expect(await texts.collect()).toEqual(['here', 'here'])
  })

  test('a name stands for one file, until each context that added it has stopped', async () => {
    const [first, second, third] = [ownContext(), ownContext(), ownContext()]
    const directory = writeFiles({ 'old/menu.txt': 'tea', 'new/menu.txt': 'jam' })
    const [older, newer] = ['old', 'new'].map((name) => join(directory, name, 'menu.txt'))
    for (const sc of [first, first, second]) sc.addFile(older)

    expectRefusal(() => first.addFile(newer), /new.menu\.txt.*old.menu\.txt/, 'PATH_EXISTS')
    await first.stop()
    expectRefusal(() => third.addFile(newer), /same name/, 'PATH_EXISTS')
    await second.stop()
    expectRefusal(() => SparkFiles.get('menu.txt'), /menu\.txt/, 'PATH_NOT_FOUND')
    third.addFile(newer)

    expect(readFileSync(SparkFiles.get('menu.txt'), 'utf8')).toBe('jam')
    expect(readFileSync(older, 'utf8')).toBe('tea')
  })

  test('what cannot be added is refused at once', () => {
    const sc = ownContext()
    const directory = writeFiles({ __pairdd_package_acorn: '' })

    expectRefusal(() => sc.addFile(join(directory, 'absent.txt')), /absent\.txt/, 'PATH_NOT_FOUND')
    expectRefusal(() => sc.addFile(directory), /is a directory.*true/)
    expectRefusal(() => sc.addFile(join(directory, '__pairdd_package_acorn')), /does not start with __pairdd/)
    expectRefusal(() => sc.addFile('http://127.0.0.1/menu.txt'), /only on a cluster/)
    expectRefusal(() => sc.addFile(''))
    expectRefusal(() => sc.addFile(wrong(1)))
    expectRefusal(() => sc.addFile(directory, wrong('yes')))
  })

  test('a process that never stops its context leaves nothing behind, and the added directory as it was', async () => {
    const directory = writeFiles({ 'menu.txt': 'tea' })
    const { ended } = startScript(`new SparkContext().addFile(${JSON.stringify(directory)}, true)
      process.stdout.write(process.env.PAIRDD_FILES_ROOT)`)

    const { stdout, code } = await ended

    expect({ stdout, code }).toEqual({ stdout: expect.stringContaining('pairdd-files-'), code: 0 })
    expect(existsSync(stdout)).toBe(false)
    expect(readdirSync(directory)).toEqual(['menu.txt'])
  })
})

describe('addPackage', () => {
  /** Loads `name` from a copy of what would travel to an executor. */
  function copied(project: string, name: string): { exports: unknown; files: string[] } {
    const copy = scratchDirectory()
    const tree = packageTree(project, name)
    for (const [inside, path] of tree) {
      mkdirSync(dirname(join(copy, inside)), { recursive: true })
      writeFileSync(join(copy, inside), readFileSync(path), { flag: 'wx' })
    }
    return { exports: require(join(copy, 'node_modules', name)), files: tree.map(([inside]) => inside) }
  }

  test("a package is found in the user's project", () => {
    workIn(linkedProject())

    ownContext().addPackage('@shop/app')

    expect(SparkFiles.require('@shop/app')).toEqual(WHAT_APP_SEES)
  })

  test('a package that is not installed, or not added, is named with what to do', () => {
    const sc = ownContext()

    expectRefusal(() => sc.addPackage('not-installed'), /npm install not-installed/, 'PACKAGE_MISSING')
    expectRefusal(() => SparkFiles.require('acorn'), /addPackage\('acorn'\)/, 'PACKAGE_MISSING')
    for (const name of ['', '..', './acorn', 'acorn/dist', wrong(1)]) expectRefusal(() => sc.addPackage(name))
  })

  test('the copy of a package installed through links gets the same versions, and nothing it does not need', () => {
    const { exports, files } = copied(linkedProject(), '@shop/app')

    expect(exports).toEqual(WHAT_APP_SEES)
    expect(files.filter((file) => /tester|\.git/.test(file))).toEqual([])
  })

  test('the copy keeps nested versions apart, and survives a cycle and links that lead nowhere', () => {
    const project = writeFiles({
      'node_modules/a/package.json': '{ "dependencies": { "b": "1", "c": "2" } }',
      'node_modules/a/index.js': "exports.versions = [require('b'), require('c')]",
      'node_modules/a/node_modules/c/package.json': '{}',
      'node_modules/a/node_modules/c/index.js': 'module.exports = 2',
      'node_modules/b/package.json': '{ "dependencies": { "a": "1", "c": "1" } }',
      'node_modules/b/index.js': "require('a'); module.exports = require('c')",
      'node_modules/c/package.json': '{}',
      'node_modules/c/index.js': 'module.exports = 1',
    })
    symlinkSync(join(project, 'node_modules/a'), join(project, 'node_modules/a/self'), 'junction')
    symlinkSync(join(project, 'absent'), join(project, 'node_modules/a/nowhere'), 'junction')

    expect(copied(project, 'a').exports).toEqual({ versions: [1, 2] })
  })

  test('a dependency that is not installed is named', () => {
    const project = writeFiles({ 'node_modules/a/package.json': '{ "dependencies": { "gone": "1" } }' })

    expect(() => packageTree(project, 'a')).toThrow(/needs gone, which is not installed/)
  })
})
