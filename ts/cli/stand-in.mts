// Never runs: see `STAND_IN` in hooks.ts. Its extension makes Node load the job with `import`, as the main module.
export {}
