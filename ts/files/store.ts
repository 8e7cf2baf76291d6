// The settings that the engine's stores need, gathered from `conf` and Hadoop's own files.

import { readFileSync } from 'node:fs'
import { userInfo } from 'node:os'
import { join } from 'node:path'
import { PairddError } from '../common/errors'
import { withAwsSettings } from './aws'
import type { FileSettings } from './options'

export type StoreSettings = Readonly<Record<string, string>>

const STORE_KEY = /^(fs\.|dfs\.|ipc\.|hadoop\.|spark\.local\.dir$)/
const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }

function readSiteFile(path: string): [string, string][] {
  let xml: string
  try {
    xml = readFileSync(path, 'utf8').replace(/<!--.*?-->/gs, '')
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code === 'ENOENT') return []
    throw new PairddError('IO_FAILED', `Cannot read ${path}, which HADOOP_CONF_DIR leads to`, { cause })
  }
  return [...xml.matchAll(/<property\b.*?<\/property>/gs)].map(([property]) => {
    const content = (tag: RegExp): string =>
      (tag.exec(property)?.[1] ?? '').trim().replace(/&(amp|lt|gt|quot|apos);/g, (_, name: string) => ENTITIES[name])
    return [content(/<name>(.*?)<\/name>/s), content(/<value>(.*?)<\/value>/s)]
  })
}

function loginName(): string {
  try {
    return userInfo().username
  } catch {
    // A container may run under an id that has no name.
    return process.env.USER ?? ''
  }
}

/** `conf` outranks the site files. As in Spark, a Hadoop key may have `spark.hadoop.` before it. */
export function storeSettings({ conf }: FileSettings, path: string): StoreSettings {
  const directory = process.env.HADOOP_CONF_DIR
  const site = directory
    ? ['core-site.xml', 'hdfs-site.xml'].flatMap((name) => readSiteFile(join(directory, name)))
    : []
  const entries = [...site, ...Object.entries(conf)]
    .map(([key, value]) => [key.replace(/^spark\.hadoop\./, '').replace(/^fs\.default\.name$/, 'fs.defaultFS'), value])
    .filter(([key]) => STORE_KEY.test(key))
  const given: StoreSettings = Object.fromEntries(entries)
  const places = `${path} ${given['fs.defaultFS']}`
  const settings = /\bs3a?:/.test(places) ? withAwsSettings(given) : given
  if (!places.includes('hdfs:')) return settings
  return { 'hadoop.user.name': process.env.HADOOP_USER_NAME || loginName(), ...settings }
}
