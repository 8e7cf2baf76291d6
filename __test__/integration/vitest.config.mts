import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    include: ['__test__/integration/**/*.test.ts'],
    globalSetup: ['__test__/integration/cluster/setup.ts'],
    // Each file starts a server of its own, and a first run downloads it.
    fileParallelism: false,
    testTimeout: 120_000,
    hookTimeout: 600_000,
    server: { deps: { external: [/\/dist\//] } },
  },
})
