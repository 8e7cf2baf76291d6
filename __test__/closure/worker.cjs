// The least that a worker must do: take in broadcasts, unpack a stage, and run its functions over some records.
const { parentPort } = require('node:worker_threads')
const { receiveBroadcast, takeViolation, unpack } = require('../../dist/closure')
const { decodeRecords, encodeRecords, sealClasses } = require('../../dist/codec')
const { TaskScope } = require('../../dist/shared/task-scope')

sealClasses()

parentPort.on('message', async ({ closure, broadcasts, records }) => {
  const reply = {}
  const scope = new TaskScope(true)
  try {
    for (const [id, data] of broadcasts) receiveBroadcast(id, data)
    const steps = unpack(closure)
    const results = scope.run(() =>
      decodeRecords(records).map((record) => steps.reduce((value, f) => f(value), record)),
    )
    reply.results = encodeRecords(await Promise.all(results))
  } catch (error) {
    reply.error = { code: error.code, message: error.message }
  }
  parentPort.postMessage({ ...reply, updates: scope.finish(), violation: takeViolation()?.reason })
})
