// A real Cassandra node on this machine's loopback, for the integration tests and the benchmark.

import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { closedPorts, contentsOf, copyJars, homeOf, installed, launch, run } from './servers.mjs'
import { QUICK_JVM } from './spark-cluster.mjs'

export const CASSANDRA_VERSION = '5.0.9'

const SOURCE = fileURLToPath(new URL('cassandra', import.meta.url))
const HOME = homeOf('cassandra')
const CLASS_PATH = [HOME, join(HOME, '*')].join(delimiter)
/** One self-signed key, which the node shows to clients and also expects of them. */
const [KEY_STORE, CERTIFICATE, PASSPHRASE] = [join(HOME, 'node.p12'), join(HOME, 'node.pem'), 'loopback-only']
/** Cassandra reaches into these, which Java 17 closes. */
const OPENED = [
  ...['io', 'lang', 'lang.reflect', 'nio', 'util', 'util.concurrent', 'util.concurrent.atomic'].map((n) => `java.${n}`),
  ...['jdk.internal.misc', 'jdk.internal.ref', 'sun.nio.ch'],
]

/** Downloads Cassandra, compiles its launcher and makes its key, unless that was done from the same sources. */
export function ensureCassandra() {
  return installed('cassandra', install, [CASSANDRA_VERSION, ...contentsOf(SOURCE)])
}

async function install() {
  await copyJars(SOURCE, HOME, `-Dcassandra.version=${CASSANDRA_VERSION}`)
  await run('javac', ['-proc:none', '-cp', CLASS_PATH, '-d', HOME, join(SOURCE, 'Node.java')])
  const keytool = (words, ...more) =>
    run('keytool', [...words.split(' '), ...more, '-alias', 'node', '-keystore', KEY_STORE, '-storepass', PASSPHRASE])
  await keytool('-genkeypair -keyalg EC -validity 3650 -dname CN=node -ext san=ip:127.0.0.1,dns:cassandra.test')
  await keytool('-exportcert -rfc -file', CERTIFICATE)
}

/**
 * Starts an empty node that asks for a password, and takes connections with TLS or without. It never outlives the caller.
 * @param {{ quick?: boolean, settings?: object }} [options] without `quick` the JVM starts slowly, and then runs at
 *   full speed; `settings` go into cassandra.yaml
 */
export async function startCassandra({ quick = true, settings } = {}) {
  await ensureCassandra()
  const directory = mkdtempSync(join(tmpdir(), 'pairdd-cassandra-'))
  const yaml = { ...settingsFor(await closedPorts(2)), ...settings }
  // JSON is YAML.
  writeFileSync(join(directory, 'cassandra.yaml'), JSON.stringify(yaml))
  const launchNode = () => launch('java', [...flagsFor(directory, quick), '-cp', CLASS_PATH, 'Node'], 'Cassandra')
  let node = launchNode()
  const stop = async () => {
    await node.kill()
    rmSync(directory, { recursive: true, force: true })
  }
  await node.ready.catch((error) => stop().then(() => Promise.reject(error)))
  return {
    /** Options for `cassandraTable` and `saveToCassandra`. */
    connection: {
      hosts: [yaml.rpc_address],
      port: yaml.native_transport_port,
      username: 'cassandra',
      password: 'cassandra',
    },
    tls: { ca: readFileSync(CERTIFICATE, 'utf8'), pfx: readFileSync(KEY_STORE), passphrase: PASSPHRASE },
    /** Leaves a keyspace as it would be hours after a load: on disk, compacted, and with its size estimated. */
    settle: (keyspace) => node.ask(keyspace),
    /** It halts, with no chance to finish a response. */
    kill: () => node.kill(),
    /** Starts it again, with its data and its port. */
    revive() {
      node = launchNode()
      return node.ready
    },
    stop,
  }
}

/** A client of the driver's own, for a node's `connection`. */
export async function plainClient({ hosts, port, username, password }) {
  const { Client } = (await import('cassandra-driver')).default
  return new Client({
    contactPoints: hosts,
    protocolOptions: { port, maxVersion: 4 },
    localDataCenter: 'datacenter1',
    credentials: { username, password },
    socketOptions: { readTimeout: 120_000 },
    isMetadataSyncEnabled: false,
  })
}

function settingsFor([nativePort, storagePort]) {
  const stores = { keystore: KEY_STORE, truststore: KEY_STORE, store_type: 'PKCS12' }
  const passwords = { keystore_password: PASSPHRASE, truststore_password: PASSPHRASE }
  const seeds = { class_name: 'org.apache.cassandra.locator.SimpleSeedProvider' }
  return {
    listen_address: '127.0.0.1',
    rpc_address: '127.0.0.1',
    native_transport_port: nativePort,
    storage_port: storagePort,
    seed_provider: [{ ...seeds, parameters: [{ seeds: `127.0.0.1:${storagePort}` }] }],
    endpoint_snitch: 'SimpleSnitch',
    partitioner: 'org.apache.cassandra.dht.Murmur3Partitioner',
    num_tokens: 4,
    commitlog_sync: 'periodic',
    commitlog_sync_period: '1s',
    authenticator: 'PasswordAuthenticator',
    authorizer: 'CassandraAuthorizer',
    client_encryption_options: { enabled: true, optional: true, require_client_auth: true, ...stores, ...passwords },
    materialized_views_enabled: true,
    auto_snapshot: false,
    // A busy machine must not look like a failing node.
    ...Object.fromEntries(
      ['read_', 'range_', 'write_', 'counter_write_', ''].map((n) => [`${n}request_timeout`, '60s']),
    ),
  }
}

function flagsFor(directory, quick) {
  const properties = {
    config: pathToFileURL(join(directory, 'cassandra.yaml')),
    storagedir: directory,
    triggers_dir: directory,
    // A node that is alone has no others to wait for.
    skip_wait_for_gossip_to_settle: 0,
    ring_delay_ms: 0,
    superuser_setup_delay_ms: 0,
    auth_bcrypt_gensalt_log2_rounds: 4,
    // Else each change of schema flushes a dozen tables.
    'test.flush_local_schema_changes': false,
  }
  const meter = readdirSync(HOME).find((name) => name.startsWith('jamm-'))
  return [
    ...(quick ? [...QUICK_JVM.split(' '), '-Xmx1g'] : ['-XX:+UseParallelGC', '-Xms3g', '-Xmx3g']),
    ...OPENED.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
    ...Object.entries(properties).map(([name, value]) => `-Dcassandra.${name}=${value}`),
    `-javaagent:${join(HOME, meter)}`,
    '-Dcassandra-foreground=yes',
    `-Dlogback.configurationFile=${join(SOURCE, 'logback.xml')}`,
    `-Djava.io.tmpdir=${directory}`,
  ]
}
