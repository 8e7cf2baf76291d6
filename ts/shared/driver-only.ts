/** Marks what no task may use. Its value is a noun for messages, such as `'an RDD'`; set it on the prototype. */
export const DRIVER_ONLY: unique symbol = Symbol('pairdd.driverOnly')
