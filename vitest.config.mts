import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['__test__/**/*.test.ts'],
    exclude: ['__test__/integration/**'],
    testTimeout: 60_000,
    // Tests load the built package as users do, untouched by Vite.
    server: { deps: { external: [/\/dist\//] } },
  },
})
