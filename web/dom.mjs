// Builds elements. A string is only ever added as a text node, so nothing of a user's can become markup.

function fill(element, { style = {}, ...attributes }, children) {
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) element.setAttribute(name, value)
  // The Content-Security-Policy allows this way of styling, and not the attribute.
  for (const [name, value] of Object.entries(style)) element.style.setProperty(name, value)
  element.append(...present(children))
  return element
}

/** Leaves out what `condition && child` gives when there is no child. */
export function present(children) {
  return children.flat(Infinity).filter((child) => child !== false && child !== null && child !== undefined)
}

/** `selector` is a tag and its classes, such as `'p.note'`. */
export function h(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split('.')
  return fill(document.createElement(tag), { class: classes.join(' ') || undefined, ...attributes }, children)
}

export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children)
}

export function section(title, aside, ...children) {
  return h('section', { 'aria-label': title }, h('div.heading', {}, h('h2', {}, title), aside), children)
}

/** A heading that starts with `#` is for a column of numbers. */
export function table(headings, rows) {
  const cell = (tag, content, column) => h(headings[column].startsWith('#') ? `${tag}.number` : tag, {}, content)
  const head = headings.map((heading, column) => cell('th', heading.replace('#', ''), column))
  const body = rows.map((row) => row.map((content, column) => cell('td', content, column)))
  return h(
    'table',
    {},
    h('thead', {}, h('tr', {}, head)),
    h(
      'tbody',
      {},
      body.map((cells) => h('tr', {}, cells)),
    ),
  )
}

/** The style of a bar that covers part of a span of time. */
export function extent(start, length, whole) {
  const percent = (value) => `${whole > 0 ? (100 * value) / whole : 0}%`
  return { left: percent(start), width: percent(length) }
}
