export * from '../../scripts/servers.mjs'
