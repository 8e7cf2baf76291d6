import { existsSync, readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { expectFailure, ownContext, scratchDirectory } from '../support/api'
import { savedText } from './support'

test('a save that has lost one of its parts fails, and the old data stays', async () => {
  const [sc, directory] = [ownContext({}, 'local'), scratchDirectory()]
  const out = join(directory, 'out')
  await sc.parallelize(['old']).saveAsTextFile(out)
  const losing = sc.parallelize(['a', 'b'], 2).map((line) => {
    const staging = readdirSync(directory).filter((name) => name !== 'out')
    if (line === 'b') rmSync(join(directory, staging[0], 'part-00000'))
    return line
  })

  await expectFailure(losing.saveAsTextFile(out, { overwrite: true }), 'IO_FAILED', /part-00000 was written/)

  expect([savedText(out), readdirSync(directory), existsSync(join(out, '_SUCCESS'))]).toEqual(['old\n', ['out'], true])
})
