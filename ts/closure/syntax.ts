// Links a function's syntax tree: each node to its parent, and each use of a name to its declaration.

import type { AnyNode, Identifier, Pattern } from 'acorn'

/** A name, declared in the function or free in it. */
export interface Variable {
  readonly name: string
  /** Every read and write, but not the declarations. */
  readonly uses: Identifier[]
  readonly declarations: Identifier[]
}

export interface Links {
  readonly parents: ReadonlyMap<AnyNode, AnyNode>
  /** For each identifier that declares or uses a variable. */
  readonly variables: ReadonlyMap<AnyNode, Variable>
  /** Holds a function's own name too: its text does not tell a declaration, whose name is outside, from an expression. */
  readonly free: ReadonlyMap<string, Variable>
  /** Every node but the identifiers, parents first. */
  readonly nodes: readonly AnyNode[]
  readonly hasPrivateNames: boolean
}

interface Scope {
  readonly outer: Scope | undefined
  readonly holdsVars: boolean
  readonly names: Map<string, Variable>
}

const BLOCKS = new Set([
  'BlockStatement',
  'CatchClause',
  'ClassDeclaration',
  'ClassExpression',
  'ForInStatement',
  'ForOfStatement',
  'ForStatement',
  'SwitchStatement',
])

export function isFunction(node: AnyNode): node is Extract<AnyNode, { params: Pattern[] }> {
  return 'params' in node
}

function isNode(value: unknown): value is AnyNode {
  return typeof value === 'object' && value !== null && typeof (value as AnyNode).type === 'string'
}

/** The identifiers that a pattern binds. */
export function boundBy(pattern: Pattern | null | undefined): Identifier[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern]
    case 'ArrayPattern':
      return pattern.elements.flatMap(boundBy)
    case 'ObjectPattern':
      return pattern.properties.flatMap((part) => boundBy(part.type === 'Property' ? part.value : part))
    case 'AssignmentPattern':
      return boundBy(pattern.left)
    case 'RestElement':
      return boundBy(pattern.argument)
    default:
      return []
  }
}

export function namesIn(pattern: Pattern | null | undefined): string[] {
  return boundBy(pattern).map(({ name }) => name)
}

/** Whether the identifier in this field of `parent` names a property or a label, and no variable. */
function isLabel(parent: AnyNode, field: string): boolean {
  if (field === 'key' || field === 'property') return !('computed' in parent && parent.computed)
  return field === 'label' || field === 'meta'
}

export function link(root: AnyNode): Links {
  const parents = new Map<AnyNode, AnyNode>()
  const variables = new Map<AnyNode, Variable>()
  const free = new Map<string, Variable>()
  const nodes: AnyNode[] = []
  const uses: [Identifier, Scope][] = []

  const variableIn = (names: Map<string, Variable>, name: string): Variable => {
    const variable = names.get(name) ?? { name, uses: [], declarations: [] }
    names.set(name, variable)
    return variable
  }
  const declare = (scope: Scope, pattern: Pattern | null | undefined): void => {
    for (const id of boundBy(pattern)) {
      const variable = variableIn(scope.names, id.name)
      variable.declarations.push(id)
      variables.set(id, variable)
    }
  }
  const within = (outer: Scope | undefined, holdsVars: boolean): Scope => ({ outer, holdsVars, names: new Map() })

  const visit = (node: AnyNode, outer: Scope): void => {
    nodes.push(node)
    let scope = outer
    if (isFunction(node)) {
      if (node.type === 'FunctionDeclaration') declare(outer, node.id)
      else if (node.id && node !== root) {
        scope = within(scope, false)
        declare(scope, node.id)
      }
      scope = within(scope, false)
      for (const parameter of node.params) declare(scope, parameter)
    } else if (node.type === 'VariableDeclaration') {
      let home = outer
      while (node.kind === 'var' && !home.holdsVars && home.outer) home = home.outer
      for (const { id } of node.declarations) {
        // `var x` in a body with a parameter `x` starts out as that parameter.
        for (const name of boundBy(id))
          declare(home.holdsVars && home.outer?.names.has(name.name) ? home.outer : home, name)
      }
    } else if (node.type === 'StaticBlock') {
      scope = within(within(outer, false), true)
    } else if (BLOCKS.has(node.type)) {
      const parent = parents.get(node)
      scope = within(outer, node.type === 'BlockStatement' && parent !== undefined && isFunction(parent))
      if (node.type === 'CatchClause') declare(scope, node.param)
      else if (node.type === 'ClassDeclaration') declare(outer, node.id)
      else if (node.type === 'ClassExpression') declare(scope, node.id)
    }

    for (const [field, content] of Object.entries(node)) {
      for (const child of Array.isArray(content) ? content : [content]) {
        if (!isNode(child)) continue
        if (child.type === 'Identifier' && (isLabel(node, field) || (node === root && field === 'id'))) continue
        parents.set(child, node)
        if (child.type === 'Identifier') uses.push([child, field === 'discriminant' ? outer : scope])
        else visit(child, field === 'discriminant' ? outer : scope)
      }
    }
  }
  visit(root, within(undefined, true))

  for (const [id, start] of uses) {
    if (variables.has(id)) continue
    if (id.name === 'arguments' && ownerOfThis(parents, id)) continue
    let scope: Scope | undefined = start
    while (scope && !scope.names.has(id.name)) scope = scope.outer
    const variable = variableIn(scope?.names ?? free, id.name)
    variable.uses.push(id)
    variables.set(id, variable)
  }
  return { parents, variables, free, nodes, hasPrivateNames: nodes.some(({ type }) => type === 'PrivateIdentifier') }
}

/** The function, class field or static block that gives `this` its meaning at `node`; none if it comes from outside. */
export function ownerOfThis(parents: Links['parents'], node: AnyNode): AnyNode | undefined {
  for (let child = node, up = parents.get(node); up; child = up, up = parents.get(up)) {
    if (up.type === 'FunctionExpression' || up.type === 'FunctionDeclaration' || up.type === 'StaticBlock') return up
    if (up.type === 'PropertyDefinition' && up.value === child) return up
  }
  return undefined
}
