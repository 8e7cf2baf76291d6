// The state of one compilation: a step's function, or a reducer's, with all their helpers.

import type * as Syntax from 'acorn'
import type { Register } from '../bytecode'
import type { Captures } from '../captures'
import { Refusal } from '../refusal'
import { Assembler } from './assembler'
import type { Call, Label, Operand, Scope } from './operands'

export type Expression = Syntax.Expression | Syntax.Super | Syntax.PrivateIdentifier

/** Handed in because expressions, statements and calls each contain the others. */
export interface Walkers {
  evaluate(unit: Unit, node: Expression, scope: Scope): Operand
  call(unit: Unit, call: Call): Operand
  construct(unit: Unit, fn: object, args: readonly Operand[], text: string): Operand
}

export class Unit extends Assembler {
  /** The functions being inlined, outermost first. */
  calls: readonly unknown[] = []
  /** Where a `throw` goes. Without one, the record falls back. */
  handler: Label | undefined
  /** How many `try` blocks are around the next instruction. */
  tries = 0
  /** How many loops are around the next instruction. */
  loops = 0
  /** Whether the result depends on a variable of the user's outside the function. */
  readsCaptures = false
  /** What did not compile, in branches whose records fall back. */
  readonly gaps: Refusal[] = []
  /** Whether a record that falls back may run code that the compiler has not seen. */
  hasUnseenCode = false
  /** For a reducer: whether its function may add to its state in place, where it would return a longer copy. */
  mayReuseState = false
  /** The register for the `lastIndex` of each captured global regular expression. */
  readonly lastIndexes = new Map<RegExp, Register>()

  constructor(
    readonly captures: Captures,
    private readonly walkers: Walkers,
  ) {
    super(captures.mostValues)
  }

  evaluate(node: Expression, scope: Scope): Operand {
    return this.at(node, scope, () => this.walkers.evaluate(this, node, scope))
  }

  /** Inlines a function, or calls a built-in. */
  invoke(call: Call): Operand {
    return this.walkers.call(this, call)
  }

  construct(fn: object, args: readonly Operand[], text: string): Operand {
    return this.walkers.construct(this, fn, args, text)
  }

  /** Compiles `node`, and notes it as the place of any refusal that has none yet. */
  at<T>(node: Syntax.Node, { fn, parsed }: Scope, compile: () => T): T {
    try {
      return compile()
    } catch (thrown) {
      if (thrown instanceof Refusal) thrown.place ??= { fn, parsed, offset: node.start }
      throw thrown
    }
  }

  /** Compiles with some of the state changed. */
  with<T>(changes: Partial<Pick<Unit, 'calls' | 'handler' | 'tries' | 'loops'>>, compile: () => T): T {
    const before = { calls: this.calls, handler: this.handler, tries: this.tries, loops: this.loops }
    Object.assign(this, changes)
    try {
      return compile()
    } finally {
      Object.assign(this, before)
    }
  }

  /** Writes `body` again and again, until it jumps out. */
  loop(body: () => void): void {
    const start = this.place({})
    this.with({ loops: this.loops + 1 }, body)
    this.jump(start)
  }

  /** Compiles what only some records reach. If it does not compile, those fall back, with `reads` kept whole. */
  sometimes(compile: () => void, reads: () => readonly Register[]): void {
    if (!this.isReachable) return
    const [start, gaps] = [this.code.length, this.gaps.length]
    try {
      compile()
    } catch (thrown) {
      if (!(thrown instanceof Refusal) || thrown.isFinal) throw thrown
      this.code.length = start
      this.gaps.splice(gaps, Number.POSITIVE_INFINITY, thrown)
      this.isReachable = true
      this.hasUnseenCode = true
      this.fallBack(reads())
    }
  }

  /** As `sometimes`, for a branch in the source. */
  arm(node: Syntax.Node, scope: Scope, compile: () => void): void {
    this.sometimes(compile, () => mentionedIn(node, scope))
  }

  throw(reads: readonly Register[]): void {
    if (this.handler) this.jump(this.handler)
    else this.fallBack(reads)
  }
}

/** The registers through which the code of `node` could reach the record. */
export function mentionedIn(node: Syntax.Node, scope: Scope): Register[] {
  const isInside = ({ start }: Syntax.Node): boolean => start >= node.start && start < node.end
  const { nodes } = scope.parsed.links
  const mentioned: Operand[] = []
  for (let around: Scope | undefined = scope; around; around = around.parent) {
    for (const [variable, operand] of around.variables) if (variable.uses.some(isInside)) mentioned.push(operand)
  }
  const isIndirect =
    mentioned.some(({ kind }) => kind === 'closure' || kind === 'iterator') ||
    nodes.some((inner) => (inner.type === 'ThisExpression' || inner.type === 'Super') && isInside(inner)) ||
    /\b(arguments|eval)\b/.test(scope.parsed.source.slice(node.start, node.end))
  return isIndirect ? [0] : mentioned.flatMap((operand) => (operand.kind === 'register' ? [operand.register] : []))
}
