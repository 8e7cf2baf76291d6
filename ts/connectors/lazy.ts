// Each store's code is loaded when it is first used, so a job that needs none pays nothing.

export function cassandra(): typeof import('./cassandra') {
  return require('./cassandra')
}

export function hbase(): typeof import('./hbase') {
  return require('./hbase')
}

export function hadoop(): typeof import('./hadoop') {
  return require('./hadoop')
}
