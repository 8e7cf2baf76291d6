// Follows objects through bytecode, in no order, to see what a function may do with its record or with captured data.
//
// A register's height is how many lookups lead from it past the last such object: 0 if it is surely none, 1 for an array
// of strings, 2 for a Map of those. Once one is stored anywhere, any lookup may find it.

import { builtinNamed, givesPrimitive } from '../builtins'
import type { Bytecode, Instruction, Register } from '../bytecode'

export interface Reach {
  /** Whether one of the objects may be changed. */
  readonly isWritten: boolean
  /** Whether one may be in a result. */
  readonly escapes: boolean
}

/** `starts` has the height of each register that holds such an object from the start. */
export function reachOf({ code }: Bytecode, starts: ReadonlyMap<Register, number>): Reach {
  const heights = new Map(starts)
  let [stored, isWritten, escapes, hasGrown] = [0, false, false, true]
  const heightOf = (register: Register): number => heights.get(register) ?? 0
  const inside = (register: Register): number => Math.max(heightOf(register) - 1, stored)
  const raise = (register: Register, height: number): void => {
    if (height <= heightOf(register)) return
    heights.set(register, height)
    hasGrown = true
  }
  const store = (height: number): void => {
    hasGrown ||= height > stored
    stored = Math.max(stored, height)
  }
  const follow = (instruction: Instruction): void => {
    switch (instruction.op) {
      case 'move':
        raise(instruction.to, heightOf(instruction.from))
        break
      case 'array':
      case 'object':
        for (const part of 'items' in instruction ? instruction.items : instruction.values) store(heightOf(part))
        break
      case 'next':
        raise(instruction.to, inside(instruction.source))
        if (instruction.walk === 'entries') store(inside(instruction.source))
        break
      case 'sort':
        isWritten ||= heightOf(instruction.array) > 0
        for (const register of instruction.pair) raise(register, inside(instruction.array))
        break
      case 'emit':
      case 'return':
        escapes ||= heightOf(instruction.value) > 0 || stored > 0
        break
      case 'call': {
        const { to, name, args } = instruction
        const builtin = builtinNamed(name)
        const { gives, writes } = builtin
        isWritten ||= writes && heightOf(args[0]) > 0
        if (writes) for (const arg of args.slice(name.endsWith('Member') ? 2 : 1)) store(heightOf(arg))
        if (gives === 'part') raise(to, inside(args[0]))
        if (gives === 'part' || gives === 'fresh' || givesPrimitive(builtin)) break
        // These give their first argument itself, and copy nothing.
        if (writes || name === 'asArray' || name === 'asPair' || name === 'arrayLike') raise(to, heightOf(args[0]))
        else for (const arg of args) store(gives === 'copy' || arg === args[0] ? inside(arg) : heightOf(arg))
        if (name === 'Array.of' || name.endsWith('Array'))
          for (const arg of name.startsWith('as') || name === 'toArray' ? [] : args) store(heightOf(arg))
      }
    }
  }
  while (hasGrown) {
    hasGrown = false
    code.forEach(follow)
  }
  return { isWritten, escapes }
}

/** Whether a record can get from `start` to a result without falling back. */
export function canFinish({ code }: Bytecode, start: number): boolean {
  const reached = new Set([start])
  for (const at of reached) {
    const instruction = code[at]
    if (instruction?.op === 'return') return true
    if (!instruction || instruction.op === 'fallBack') continue
    if ('target' in instruction) reached.add(instruction.target)
    if (instruction.op !== 'jump' && instruction.op !== 'sort') reached.add(at + 1)
  }
  return false
}
