// Writes bytecode: registers, labels and instructions.

import { types } from 'node:util'
import { encodeRecords } from '../../codec'
import { builtinNamed, type Internal } from '../builtins'
import type { Bytecode, Instruction, Preset, Register, Test } from '../bytecode'
import { capturedRegex } from '../captures'
import { Constants } from '../constants'
import { EnvironmentBuilder } from '../environment'
import { requireRegexes } from '../intrinsics'
import type { Regex } from '../leaves'
import { isObject, literal } from '../literals'
import { refuse } from '../refusal'
import { parseRegex } from '../regex'
import { type InRegister, inRegister, type Label, type Operand } from './operands'

/** Bounds the work on helpers that each call the next several times. */
const MAX_INSTRUCTIONS = 20_000

/** So that tests can reach machine code with a few records, or rule it out. */
const WARM_UPS = new Map<string | undefined, number>([
  ['always', 0],
  ['never', Number.MAX_SAFE_INTEGER],
])

export class Assembler {
  readonly code: Instruction<Label>[] = []
  readonly constants: Constants
  readonly environment = new EnvironmentBuilder()
  /** Whether anything leads to the next instruction. While nothing does, none is written. */
  isReachable = true
  /** The first two are the parameters. */
  private registers = 2
  private written = 0
  private readonly presets = new Map<string, readonly [Register, Preset]>()
  private readonly regexes = new Map<string, readonly [Regex, string]>()

  constructor(mostValues: number) {
    this.constants = new Constants(mostValues, (regex) => this.regexIndex(capturedRegex(regex)))
  }

  newRegister(): Register {
    return this.registers++
  }

  emit(instruction: Instruction<Label>): void {
    if (++this.written > MAX_INSTRUCTIONS) refuse('is too large, with its helpers')
    if (!this.isReachable) return
    this.code.push(instruction)
    if ('target' in instruction) instruction.target.isWanted = true
    if (instruction.op === 'jump' || instruction.op === 'return') this.isReachable = false
  }

  place(label: Label): Label {
    label.position = this.code.length
    this.isReachable ||= label.isWanted === true
    return label
  }

  jump(target: Label): void {
    this.emit({ op: 'jump', target })
  }

  branch(test: Test, args: readonly Operand[], when: boolean, target: Label): void {
    this.emit({ op: 'branch', test, args: args.map(this.register), when, target })
  }

  /** A register that holds `operand`. */
  register = (operand: Operand): Register => {
    switch (operand.kind) {
      case 'register':
        return operand.register
      case 'known': {
        const { value } = operand
        if (types.isRegExp(value)) return this.regex(capturedRegex(value))
        return this.preset(isObject(value) ? this.constants.atomFor(value) : literal(value))
      }
      case 'regex':
        if (operand.isNamed && operand.lastIndex !== undefined) refuse('stores a global regular expression')
        return this.regex(operand)
      case 'closure':
        return refuse('uses a function as a value', 'call it by its name, or pass it straight to a method')
      case 'iterator':
        return refuse('keeps an iterator', 'spread it into an array')
    }
  }

  regex(regex: { readonly source: string; readonly flags: string }): Register {
    return this.preset({ kind: 'regex', index: this.regexIndex(regex) })
  }

  move(to: Register, from: Operand): void {
    this.emit({ op: 'move', to, from: this.register(from) })
  }

  /** A new register that starts with `operand`, and may be given something else. */
  variable(operand: Operand): InRegister {
    const register = this.newRegister()
    this.move(register, operand)
    return { kind: 'register', register, isVariable: true }
  }

  /** What `operand` is now, whatever is assigned later. */
  stable = (operand: Operand): Operand => {
    return operand.kind === 'register' && operand.isVariable ? inRegister(this.variable(operand).register) : operand
  }

  /** Calls an entry of the registry. */
  call(name: Internal | (string & {}), ...args: Operand[]): InRegister {
    this.environment.require(builtinNamed(name))
    return this.result((to) => ({ op: 'call', to, name, args: args.map(this.register) }))
  }

  array(items: readonly Operand[]): InRegister {
    return this.result((to) => ({ op: 'array', to, items: items.map(this.register) }))
  }

  result(instruction: (to: Register) => Instruction<Label>): InRegister {
    const to = this.newRegister()
    this.emit(instruction(to))
    return inRegister(to)
  }

  /** Nothing runs after it. What follows is written all the same, since it shows what JavaScript will go on to read. */
  fallBack(reads: readonly Register[] = []): void {
    this.emit({ op: 'fallBack', reads })
  }

  fallBackUnless(test: Test, args: readonly Operand[]): void {
    const passed: Label = {}
    this.branch(test, args, true, passed)
    this.fallBack()
    this.place(passed)
  }

  finish(entries: readonly Label[]): Bytecode {
    const at = (label: Label): number => label.position as number
    return {
      registers: this.registers,
      presets: [...this.presets.values()],
      regexes: [...this.regexes.values()],
      code: this.code.map((step) => ('target' in step ? { ...step, target: at(step.target) } : step)),
      entries: entries.map(at),
      warmUp: WARM_UPS.get(process.env.PAIRDD_JIT),
    }
  }

  private preset(value: Preset): Register {
    const key = JSON.stringify(value)
    const preset = this.presets.get(key) ?? [this.newRegister(), value]
    this.presets.set(key, preset)
    return preset[0]
  }

  private regexIndex({ source, flags }: { readonly source: string; readonly flags: string }): number {
    const key = `${flags}/${source}`
    if (!this.regexes.has(key)) {
      requireRegexes()
      this.regexes.set(key, [parseRegex(source, flags), encodeRecords([new RegExp(source, flags)]).toString('base64')])
    }
    return [...this.regexes.keys()].indexOf(key)
  }
}
