import { expect, test } from 'vitest'
import { startScript } from '../support/process'

const PERMISSION = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission'
const FLAGS = [PERMISSION, '--allow-fs-read=*', '--allow-fs-write=*', '--allow-addons']
const JOB = `const sc = new SparkContext({ master: 'local[2]', conf: { 'pairdd.compile': false } })
  console.log(await sc.range(0, 1e6).map((n) => n % 2).sum().catch((error) => error.code + ' ' + error.message))`

test("under Node's permission model, a job that needs workers names the flag that allows them", async () => {
  const [denied, allowed] = await Promise.all(
    [FLAGS, [...FLAGS, '--allow-worker']].map((flags) => startScript(JOB, flags).ended),
  )
  expect(denied.stdout).toMatch(/^ACCESS_DENIED .*--allow-worker/)
  expect(allowed.stdout).toBe('500000\n')
})
