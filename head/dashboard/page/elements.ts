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
    { class: 'card', 'aria-label': title, 'data-key': title },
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

/** A narrow page has no room for columns, and shows each cell with its title. */
const cellOf = <Row>({ title, kind, cell }: Column<Row>, row: Row): Element =>
  html('td', { class: kind, 'data-title': typeof title === 'string' ? title : undefined }, cell(row));

export const table = <Row>(
  columns: readonly Column<Row>[],
  rows: readonly Row[],
  keyOf?: (row: Row) => string,
): Element =>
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
      ...rows.map((row) => html('tr', { 'data-key': keyOf?.(row) }, ...columns.map((column) => cellOf(column, row)))),
    ),
  );

const keyOf = (node: Node): string | undefined =>
  (node instanceof Element && node.getAttribute('data-key')) || undefined;

/** A child with a `data-key` stays the same element wherever it moves to. The others are matched in order. */
function updateChildren(shown: Element, children: readonly Node[]): void {
  const old = Map.groupBy([...shown.childNodes], keyOf);
  const next = children.map((child) => {
    const match = old.get(keyOf(child))?.shift();
    return match ? updated(match, child) : child;
  });
  const kept = new Set(next);
  for (const child of [...shown.childNodes]) if (!kept.has(child)) child.remove();
  for (const [index, child] of next.entries())
    if (shown.childNodes[index] !== child) shown.insertBefore(child, shown.childNodes[index] ?? null);
}

/** Returns `shown` made equal to `wanted`, or `wanted` itself if they are not of one kind. */
function updated(shown: Node, wanted: Node): Node {
  if (shown.isEqualNode(wanted)) return shown;
  if (!(shown instanceof Element && wanted instanceof Element && shown.tagName === wanted.tagName)) return wanted;
  for (const name of shown.getAttributeNames()) if (!wanted.hasAttribute(name)) shown.removeAttribute(name);
  for (const { name, value } of wanted.attributes)
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  updateChildren(shown, [...wanted.childNodes]);
  return shown;
}

/** Changes as little as it can, so that focus, selected text and scrolling outlast a refresh. */
export function showPage(...content: Child[]): void {
  const focused = document.activeElement;
  updated(document.body, html('body', {}, ...content));
  // An element loses the focus when it is moved.
  if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus({ preventScroll: true });
}
