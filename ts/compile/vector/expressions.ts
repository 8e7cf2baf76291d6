// Runs expressions and patterns on symbolic values.

import type * as Syntax from 'acorn'
import { identify } from '../intrinsics'
import { isObject } from '../literals'
import { quote, refuse } from '../refusal'
import type { PartialEvaluator } from './evaluator'
import { callGlobal } from './globals'
import { ArrayBuilder, builtin, itemAt, itemsFrom, iterate, member, ObjectBuilder, setMember } from './members'
import { callMethod, hasFunction } from './methods'
import { binary, isNullish, logical, unary } from './operators'
import { readVariable, textOf, writeVariable } from './scope'
import { isLiteral, itemsOf, known, type Scope, type Value } from './values'

type AnyExpression = Syntax.Expression | Syntax.Super | Syntax.PrivateIdentifier
type Link = Syntax.MemberExpression | Syntax.CallExpression

/** Something that can be assigned to. */
interface Place {
  read(): Value
  write(value: Value): void
}

const isLink = (node: AnyExpression): node is Link => node.type === 'MemberExpression' || node.type === 'CallExpression'

function knownFunction(value: Value): ReturnType<typeof identify> {
  return value.kind === 'known' && isObject(value.value) ? identify(value.value) : undefined
}

/** The expressions of one scope. */
export class Expressions {
  constructor(
    private readonly evaluator: PartialEvaluator,
    private readonly scope: Scope,
  ) {}

  evaluate = (node: AnyExpression): Value => {
    const { evaluator, scope, evaluate } = this
    evaluator.step()
    switch (node.type) {
      case 'Literal':
        return node.regex ? { kind: 'regex', source: node.regex.pattern, flags: node.regex.flags } : known(node.value)
      case 'Identifier':
        return readVariable(scope, node.name)
      case 'ThisExpression':
        return readVariable(scope, 'this')
      case 'TemplateLiteral':
        return this.template(node)
      case 'ArrayExpression':
        return this.array(node.elements)
      case 'ObjectExpression':
        return this.object(node)
      case 'ArrowFunctionExpression':
      case 'FunctionExpression':
        return { kind: 'closure', node, scope, born: evaluator.tick() }
      case 'UnaryExpression':
        return unary(evaluator, node.operator, evaluate(node.argument))
      case 'BinaryExpression':
        return binary(evaluator, node.operator, evaluate(node.left), evaluate(node.right))
      case 'LogicalExpression':
        return logical(evaluator, node.operator, evaluate(node.left), () => evaluate(node.right))
      case 'ConditionalExpression':
        return evaluator.branch(
          evaluate(node.test),
          () => evaluate(node.consequent),
          () => evaluate(node.alternate),
        )
      case 'SequenceExpression':
        return node.expressions.map(evaluate)[node.expressions.length - 1]
      case 'AssignmentExpression':
        return this.assignment(node)
      case 'UpdateExpression': {
        const place = this.place(node.argument)
        const before = unary(evaluator, '+', place.read())
        const after = binary(evaluator, node.operator[0], before, known(1))
        place.write(after)
        return node.prefix ? after : before
      }
      case 'ChainExpression':
        return evaluate(node.expression)
      case 'MemberExpression':
      case 'CallExpression':
        return this.chain(node)
      case 'NewExpression': {
        const name =
          knownFunction(evaluate(node.callee)) ?? refuse(`uses ${quote(`new ${textOf(node.callee, scope)}`)}`)
        return callGlobal(evaluator, `new ${name}`, this.args(node))
      }
      default:
        return refuse(`uses ${quote(textOf(node, scope))}`)
    }
  }

  /** Destructures `value` into `pattern`. `declares`: as its variables' declaration, and not an assignment. */
  bind(pattern: Syntax.Pattern, value: Value, declares: boolean): void {
    const { evaluator } = this
    switch (pattern.type) {
      case 'Identifier':
        writeVariable(evaluator, this.scope, pattern.name, value, declares)
        break
      case 'AssignmentPattern': {
        const isMissing = binary(evaluator, '===', value, known(undefined))
        const fallback = (): Value => this.evaluate(pattern.right)
        this.bind(
          pattern.left,
          evaluator.branch(isMissing, fallback, () => value),
          declares,
        )
        break
      }
      case 'ArrayPattern': {
        const array = iterate(evaluator, value)
        pattern.elements.forEach((element, i) => {
          if (element?.type === 'RestElement')
            this.bindPart(element.argument, () => itemsFrom(evaluator, array, i), declares)
          else if (element) this.bindPart(element, () => itemAt(evaluator, array, i), declares)
        })
        break
      }
      case 'ObjectPattern':
        if (pattern.properties.length === 0) refuse('uses the empty pattern `{}`')
        for (const property of pattern.properties) {
          if (property.type === 'RestElement')
            refuse(`uses ${quote(textOf(property, this.scope))} in an object pattern`)
          const key = this.key(property.key, property.computed)
          this.bindPart(property.value, () => member(evaluator, value, key), declares)
        }
        break
      default:
        refuse(`assigns to ${quote(textOf(pattern, this.scope))} in a pattern with a default`)
    }
  }

  /** A field that is assigned to is found before the part is read. */
  private bindPart(target: Syntax.Pattern, read: () => Value, declares: boolean): void {
    if (target.type === 'MemberExpression') this.place(target).write(read())
    else this.bind(target, read(), declares)
  }

  private key(node: AnyExpression, isComputed: boolean): Value {
    return !isComputed && node.type === 'Identifier' ? known(node.name) : this.evaluate(node)
  }

  private place(node: Syntax.Expression | Syntax.Pattern): Place {
    const { evaluator, scope } = this
    if (node.type === 'Identifier') {
      return { read: () => readVariable(scope, node.name), write: (value) => this.bind(node, value, false) }
    }
    if (node.type !== 'MemberExpression') refuse(`assigns to ${quote(textOf(node, scope))}`)
    const object = this.evaluate(node.object)
    const key = this.key(node.property, node.computed)
    return {
      read: () => member(evaluator, object, key),
      write: (value) => setMember(evaluator, object, key, value, textOf(node, scope)),
    }
  }

  private assignment({ operator, left, right }: Syntax.AssignmentExpression): Value {
    if (left.type === 'ArrayPattern' || left.type === 'ObjectPattern') {
      const value = this.evaluate(right)
      this.bind(left, value, false)
      return value
    }
    const place = this.place(left)
    const store = (value: Value): Value => {
      place.write(value)
      return value
    }
    const op = operator.slice(0, -1)
    if (op === '') return store(this.evaluate(right))
    if (op === '&&' || op === '||' || op === '??') {
      return logical(this.evaluator, op, place.read(), () => store(this.evaluate(right)))
    }
    return store(binary(this.evaluator, op, place.read(), this.evaluate(right)))
  }

  private template({ quasis, expressions }: Syntax.TemplateLiteral): Value {
    const parts: Value[] = []
    quasis.forEach(({ value }, i) => {
      if (value.cooked) parts.push(known(value.cooked))
      if (i < expressions.length) parts.push(this.evaluate(expressions[i]))
    })
    if (parts.every(isLiteral)) return parts.reduce<Value>((a, b) => binary(this.evaluator, '+', a, b), known(''))
    return this.evaluator.operation({ kind: 'template', parts: parts.map(this.evaluator.atom) })
  }

  private array(elements: Syntax.ArrayExpression['elements']): Value {
    const builder = new ArrayBuilder(this.evaluator)
    for (const element of elements) {
      if (!element) refuse('makes an array with holes')
      if (element.type === 'SpreadElement') builder.spread(this.evaluate(element.argument))
      else builder.add(this.evaluate(element))
    }
    return builder.build()
  }

  private object({ properties }: Syntax.ObjectExpression): Value {
    const builder = new ObjectBuilder(this.evaluator)
    for (const property of properties) {
      if (property.type === 'SpreadElement') builder.spread(this.evaluate(property.argument))
      else if (property.kind !== 'init') refuse('makes an object with a getter or a setter')
      else builder.add(this.key(property.key, property.computed), this.evaluate(property.value))
    }
    return builder.build()
  }

  private args(call: Syntax.CallExpression | Syntax.NewExpression): Value[] {
    const list = this.array(call.arguments)
    return list.kind === 'local' ? itemsOf(list) : refuse('spreads an array of unknown length into a call')
  }

  /** `a.b(c)?.[d]` is `a` and a list of links, since `?.` skips all the links after it. */
  private chain(last: Link): Value {
    const links: Link[] = []
    let first: AnyExpression = last
    while (isLink(first)) {
      links.unshift(first)
      first = first.type === 'MemberExpression' ? first.object : first.callee
    }
    return this.follow(this.evaluate(first), links)
  }

  private follow(value: Value, links: readonly Link[]): Value {
    if (links.length === 0) return value
    const { evaluator } = this
    const [link, next] = links
    const proceed = (): Value => {
      if (link.type === 'CallExpression') return this.follow(this.call(value, link), links.slice(1))
      const key = this.key(link.property, link.computed)
      if (next?.type !== 'CallExpression') return this.follow(member(evaluator, value, key), links.slice(1))
      return this.follow(this.method(value, key, link, next), links.slice(2))
    }
    return link.optional ? evaluator.branch(isNullish(evaluator, value), () => known(undefined), proceed) : proceed()
  }

  private call(callee: Value, node: Syntax.CallExpression, receiver?: Value): Value {
    const { evaluator } = this
    const name = node.arguments.some(({ type }) => type === 'SpreadElement') ? knownFunction(callee) : undefined
    if (name === 'Math.min' || name === 'Math.max') {
      const list = this.array(node.arguments)
      if (list.kind === 'local') return callGlobal(evaluator, name, itemsOf(list))
      return builtin(evaluator, name === 'Math.min' ? 'minOf' : 'maxOf', [list])
    }
    return evaluator.call({ callee, receiver, args: this.args(node), text: textOf(node.callee, this.scope) })
  }

  private method(receiver: Value, key: Value, callee: Syntax.MemberExpression, node: Syntax.CallExpression): Value {
    const { evaluator } = this
    const text = textOf(callee, this.scope)
    if (!isLiteral(key) || node.optional) refuse(`calls ${quote(node.optional ? `${text}?.()` : text)}`)
    if (hasFunction(receiver, String(key.value))) return this.call(member(evaluator, receiver, key), node, receiver)
    const { type } = callee.object
    const isTemporary =
      type === 'Literal' || type === 'ArrayExpression' || (type === 'CallExpression' && receiver.kind === 'computed')
    return callMethod(evaluator, { receiver, name: String(key.value), args: this.args(node), isTemporary, text })
  }
}
