import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

/** The tests of the API, which run on the cluster too. */
const CONFORMANCE = [
  ...['operators/**/*', 'backend/faults', 'backend/scheduler', 'api/pipelines', 'closure/jobs'],
  ...['files/csv', 'files/json', 'files/sinks', 'files/text', 'files/folders', 'files/malformed'],
]

const shared = {
  root: fileURLToPath(new URL('../..', import.meta.url)),
  // Each file starts a server of its own, and a first run downloads it.
  fileParallelism: false,
  testTimeout: 120_000,
  hookTimeout: 600_000,
  server: { deps: { external: [/\/dist\//] } },
}

export default defineConfig({
  root: shared.root,
  test: {
    globalSetup: ['__test__/integration/cluster/setup.ts'],
    projects: [
      { test: { ...shared, name: 'servers', include: ['__test__/integration/**/*.test.ts'] } },
      {
        test: {
          ...shared,
          name: 'conformance',
          include: CONFORMANCE.map((name) => `__test__/${name}.test.ts`),
          env: { PAIRDD_TEST_CONFORMANCE: 'true' },
          isolate: false,
          sequence: { groupOrder: 1 },
        },
      },
    ],
  },
})
