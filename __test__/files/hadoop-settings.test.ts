// Where Hadoop's settings come from. `fs.defaultFS` is given a scheme that has no store, so that an error shows it.

import { existsSync, statSync } from 'node:fs'
import { join } from 'node:path'
import type { Conf } from 'pairdd'
import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { expectFailure, expectRefusal, ownContext } from '../support/api'
import { directoryOf, freePath } from './support'

beforeEach(() => {
  for (const name of ['HADOOP_CONF_DIR', 'HADOOP_HOME', 'YARN_CONF_DIR', 'SPARK_CONF_DIR', 'SPARK_HOME']) {
    vi.stubEnv(name, undefined)
  }
})
afterEach(() => void vi.unstubAllEnvs())

const site = (body: string) => `<configuration xmlns:xi="http://www.w3.org/2001/XInclude">${body}</configuration>`
const property = (name: string, value: string, more = '') =>
  `<property><name>${name}</name><value>${value}</value>${more}</property>`
const defaultFS = (scheme: string, more = '') => property('fs.defaultFS', `${scheme}://host`, more)
const variable = (name: string) => `\${${name}}`

/** The scheme of the store in which a save to a plain path would land. */
async function scheme(conf: Conf = {}): Promise<string> {
  const out = freePath()
  const { message } = await expectFailure(ownContext(conf).range(0, 1).saveAsTextFile(out), 'INVALID_ARGUMENT')
  expect(existsSync(out)).toBe(false)
  return String(/no store for (\w+):/.exec(message)?.[1])
}

test.each<[string, string, Record<string, string>?]>([
  ['attributes', site('<property name="fs.defaultFS" value="right://host"/>')],
  ['CDATA and references', site(property('fs.defaultFS', '\n <![CDATA[ri]]><!-- -->&#103;ht://host '))],
  ['its old name', site(defaultFS('wrong') + property(' fs.default.name ', 'right://host'))],
  ['an empty value after it', site(defaultFS('right') + property('fs.defaultFS', ''))],
  ['a nested configuration', site(site(defaultFS('right')))],
  [
    'includes',
    site('<xi:include href="in/a.xml"/>'),
    { 'in/a.xml': site('<xi:include href="b.xml"/>'), 'in/b.xml': defaultFS('right') },
  ],
  ['a fallback', site(`<xi:include href="none.xml"><xi:fallback>${defaultFS('right')}</xi:fallback></xi:include>`)],
  [
    'an unused fallback',
    site(`<xi:include href="a.xml"><xi:fallback>${defaultFS('wrong')}</xi:fallback></xi:include>`),
    { 'a.xml': site(defaultFS('right')) },
  ],
  ['an entity', `<!DOCTYPE configuration [<!ENTITY a SYSTEM "a.xml">]>${site('&a;')}`, { 'a.xml': defaultFS('right') }],
  ['a later file', site(defaultFS('wrong')), { 'hdfs-site.xml': site(defaultFS('right')) }],
  ['final', site(defaultFS('right', '<final>true</final>')), { 'hdfs-site.xml': site(defaultFS('wrong')) }],
  [
    'variables',
    site(defaultFS(variable(`our.${variable('which')}`)) + property('which', 'a') + property('our.a', 'right')),
  ],
  ['the environment', site(defaultFS(variable('env.PAIRDD_TEST_START') + variable('env.PAIRDD_TEST_UNSET:-ght')))],
])('fs.defaultFS is found with %s', async (_, core, others = {}) => {
  vi.stubEnv('PAIRDD_TEST_START', 'ri')
  vi.stubEnv('HADOOP_CONF_DIR', directoryOf({ 'core-site.xml': core, ...others }))
  expect(await scheme()).toBe('right')
})

test('each place outranks the one before it', async () => {
  const core = (name: string) => ({ 'core-site.xml': site(defaultFS(name, '<final>true</final>')) })
  vi.stubEnv('HADOOP_HOME', directoryOf({ 'etc/hadoop/core-site.xml': site(defaultFS('home')) }))
  expect(await scheme()).toBe('home')
  vi.stubEnv('HADOOP_CONF_DIR', directoryOf(core('hadoop')))
  expect(await scheme()).toBe('hadoop')
  vi.stubEnv('SPARK_HOME', directoryOf({ 'conf/core-site.xml': site(defaultFS('spark')) }))
  expect(await scheme()).toBe('spark')
  const defaults =
    '# spark.hadoop.fs.defaultFS no://host \\\n  spark.hadoop.fs.defaultFS = def\\\n   aults\\://host\r\n'
  vi.stubEnv('SPARK_CONF_DIR', directoryOf({ ...core('spark'), 'spark-defaults.conf': defaults }))
  expect(await scheme()).toBe('defaults')
  expect(await scheme({ 'fs.defaultFS': `${variable('ours')}://host`, 'spark.hadoop.ours': 'conf' })).toBe('conf')
})

test.each([
  ['is cut short', '<configuration><property>', /core-site\.xml/],
  ['includes a missing file', site('<xi:include href="none.xml"/>'), /none\.xml, which does not exist/],
  ['includes itself', site('<xi:include href="core-site.xml"/>'), /loop/],
])('a site file that %s is refused', (_, core, message) => {
  vi.stubEnv('HADOOP_CONF_DIR', directoryOf({ 'core-site.xml': core }))
  expectRefusal(() => ownContext().textFile('a.txt'), message)
})

test.each(['027', 'u=rwx,g=rx,o='])('the umask %s applies to a local save', async (umask) => {
  const parent = freePath()
  await ownContext({ 'fs.permissions.umask-mode': umask }).range(0, 1, 1, 1).saveAsTextFile(join(parent, 'out'))
  const modes = ['', 'out', 'out/part-00000', 'out/_SUCCESS'].map((path) => statSync(join(parent, path)).mode & 0o777)
  expect(modes).toEqual([0o750, 0o750, 0o640, 0o640])
})
