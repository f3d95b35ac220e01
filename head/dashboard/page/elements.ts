// Builds the page's elements. A string always becomes a text node, so no name is ever read as HTML.

export type Child = Node | string | false | undefined;
type Attributes = Readonly<Record<string, string | number | undefined>>;

function fill(made: Element, attributes: Attributes, children: readonly Child[]): Element {
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) made.setAttribute(name, `${value}`);
  made.append(...children.filter((child) => child !== false && child !== undefined));
  return made;
}

export const html = (tag: string, attributes: Attributes = {}, ...children: Child[]): Element =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag: string, attributes: Attributes = {}, ...children: Child[]): Element =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

export const card = (title: string, note: string, ...content: Child[]): Element =>
  html(
    'section',
    { class: 'card', 'aria-label': title },
    html('header', {}, html('h2', {}, title), html('span', { class: 'quiet' }, note)),
    html('div', { class: 'content' }, ...content),
  );

export const empty = (...content: Child[]): Element => html('p', { class: 'empty' }, ...content);

export const badge = (state: string, text = state): Element => html('span', { class: `badge ${state}` }, text);

export interface Column<Row> {
  readonly title: Child;
  readonly kind?: 'number' | 'name' | 'wide';
  cell(row: Row): Child;
}

export const table = <Row>(columns: readonly Column<Row>[], rows: readonly Row[]): Element =>
  html(
    'table',
    {},
    html(
      'thead',
      {},
      html('tr', {}, ...columns.map(({ title, kind }) => html('th', { scope: 'col', class: kind }, title))),
    ),
    html(
      'tbody',
      {},
      ...rows.map((row) => html('tr', {}, ...columns.map(({ cell, kind }) => html('td', { class: kind }, cell(row))))),
    ),
  );

/** Makes `shown` equal to `wanted` with few changes, so that focus, selected text and scrolling outlast a refresh. */
export function update(shown: Node, wanted: Node): void {
  if (shown.isEqualNode(wanted)) return;
  if (!(shown instanceof Element && wanted instanceof Element && shown.tagName === wanted.tagName)) {
    shown.parentNode?.replaceChild(wanted, shown);
    return;
  }
  for (const name of shown.getAttributeNames()) if (!wanted.hasAttribute(name)) shown.removeAttribute(name);
  for (const { name, value } of wanted.attributes)
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  const children = [...wanted.childNodes];
  for (const extra of [...shown.childNodes].slice(children.length)) extra.remove();
  for (const [index, child] of children.entries()) {
    if (index < shown.childNodes.length) update(shown.childNodes[index], child);
    else shown.append(child);
  }
}
