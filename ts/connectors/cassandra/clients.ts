// The clients of this thread. One is shared by all the tasks that come while it is open, and closes once it is idle.

import { type ConnectionOptions, checkServerIdentity } from 'node:tls'
import type { Client, policies, QueryOptions } from 'cassandra-driver'
import { loadPackage } from '../../attachments/packages'
import { isConnectionLost } from './failures'
import { adapt, close } from './internals'
import type { CassandraConsistency } from './options'
import type { Endpoint, Target } from './settings'

type Driver = typeof import('cassandra-driver')

/** Long enough to span the gap between two tasks or two pages. */
const IDLE_MS = 3000
const RECONNECT_MS = 1000

const open = new Map<string, Shared>()

class Shared {
  readonly #key: string
  readonly #client: Promise<Client>
  readonly #idle = setTimeout(() => this.#users === 0 && this.#retire(), IDLE_MS).unref()
  #users = 0

  constructor(key: string, endpoint: Endpoint) {
    this.#key = key
    this.#client = connect(endpoint)
    this.#client.catch(() => this.#retire())
  }

  async use<R>(work: (client: Client) => Promise<R>): Promise<R> {
    this.#users++
    try {
      return await work(await this.#client)
    } catch (error) {
      if (isConnectionLost(error)) this.#retire()
      throw error
    } finally {
      if (--this.#users === 0) {
        if (open.get(this.#key) === this) this.#idle.refresh()
        else this.#retire()
      }
    }
  }

  /** Later requests get a new client. Those under way finish with this one. */
  #retire(): void {
    if (open.get(this.#key) === this) open.delete(this.#key)
    if (this.#users > 0) return
    clearTimeout(this.#idle)
    this.#client.then(close, () => {})
  }
}

/** Lends a client for as long as `work` takes. */
export type Lender = <R>(work: (client: Client) => Promise<R>) => Promise<R>

export function lenderFor(endpoint: Endpoint): Lender {
  const key = JSON.stringify(endpoint)
  return (work) => {
    const shared = open.get(key) ?? new Shared(key, endpoint)
    open.set(key, shared)
    return shared.use(work)
  }
}

/** The protocol's code for each. */
const LEVELS: Record<CassandraConsistency, number> = {
  ONE: 1,
  TWO: 2,
  THREE: 3,
  QUORUM: 4,
  ALL: 5,
  LOCAL_QUORUM: 6,
  EACH_QUORUM: 7,
  LOCAL_ONE: 10,
}

export function requestOptions({ consistency, timeout }: Target, isIdempotent: boolean): QueryOptions {
  return { prepare: true, consistency: LEVELS[consistency], readTimeout: timeout, isIdempotent }
}

async function connect(endpoint: Endpoint): Promise<Client> {
  const driver = loadPackage(endpoint.driver) as Driver
  const client = new driver.Client({
    contactPoints: [...endpoint.hosts],
    protocolOptions: { port: endpoint.port, maxVersion: 4 },
    credentials: endpoint.credentials,
    sslOptions: endpoint.tls && tlsOptions(endpoint),
    // Only this timeout tells the driver of a socket that closed during the login. Each request sets its own.
    socketOptions: { connectTimeout: endpoint.connectTimeout, readTimeout: endpoint.connectTimeout },
    pooling: { heartBeatInterval: 0 },
    policies: {
      loadBalancing: balancer(driver, endpoint.localDataCenter),
      reconnection: new driver.policies.reconnection.ConstantReconnectionPolicy(RECONNECT_MS),
    },
    isMetadataSyncEnabled: false,
    prepareOnAllHosts: false,
    rePrepareOnUp: false,
    monitorReporting: { enabled: false },
  })
  try {
    await client.connect()
    // These say which nodes hold a row, so that a request goes straight to one of them.
    if (client.hosts.length > 1) await client.metadata.refreshKeyspaces()
    adapt(client)
    return client
  } catch (error) {
    close(client)
    throw error
  }
}

/** The driver's own, which insists on being told a data centre. */
function balancer(driver: Driver, localDc: string | undefined): policies.loadBalancing.LoadBalancingPolicy {
  const policy = driver.policies.defaultLoadBalancingPolicy(localDc)
  const { init } = policy
  policy.init = (client, hosts, done) =>
    init.call(Object.assign(policy, { localDc: localDc ?? hosts.values()[0].datacenter }), client, hosts, done)
  return policy
}

/** Left to itself, the driver trusts any certificate. It connects by address, even to a host that was named. */
function tlsOptions({ tls, hosts }: Endpoint): ConnectionOptions {
  const names = tls?.servername ? [] : hosts.map((host) => host.replace(/:\d+$/, ''))
  return {
    rejectUnauthorized: true,
    checkServerIdentity: (address, certificate) =>
      names.some((name) => !checkServerIdentity(name, certificate))
        ? undefined
        : checkServerIdentity(address, certificate),
    ...(tls as ConnectionOptions),
  }
}
