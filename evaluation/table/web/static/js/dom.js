// Describes a page as plain objects, and brings the document in line with them. Elements that stay
// are kept, with their focus and their animations. Text is only ever set through textContent.

const SVG = "http://www.w3.org/2000/svg";
const PROPERTIES = new Set(["value", "checked", "selected"]);
const drawn = new WeakMap();

// h("button.big", {onclick}, "Deal"). An element whose `key` changes is made anew.
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const hasProps = rest[0]?.constructor === Object && !rest[0].tag;
  const { key, is = {}, ...props } = hasProps ? rest.shift() : {};
  classes.push(...Object.keys(is).filter((name) => is[name]));
  if (classes.length) props.class = classes.join(" ");
  return { tag: tag || "div", key, props, children: rest };
}

export function icon(name) {
  return h("svg.icon", { "aria-hidden": "true" }, h("use", { href: `/static/icons.svg#${name}` }));
}

// Words for screen readers, where the eye gets a picture.
export const spoken = (text) => h("span.spoken", text);

export function render(parent, ...children) {
  // What is left out keeps its place as an empty text, so that its neighbours are not made anew.
  const wanted = children.flat(Infinity).map((child) => (child || child === 0 ? child : ""));
  wanted.forEach((child, place) => {
    const old = parent.childNodes[place];
    const node = fits(old, child) ? old : create(child);
    if (child.tag) update(node, child);
    else if (node.textContent !== String(child)) node.textContent = child;
    if (!old) parent.append(node);
    else if (node !== old) old.replaceWith(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function fits(node, child) {
  if (!child.tag) return node?.nodeType === Node.TEXT_NODE;
  return node?.localName === child.tag && drawn.get(node).key === child.key;
}

function create({ tag }) {
  if (!tag) return document.createTextNode("");
  const isPicture = tag === "svg" || tag === "use";
  return isPicture ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

function update(element, description) {
  const before = drawn.get(element)?.props ?? {};
  for (const name of Object.keys({ ...before, ...description.props })) {
    const value = description.props[name];
    if (name.startsWith("on") || PROPERTIES.has(name)) {
      if (element[name] !== value) element[name] = value ?? (name === "value" ? "" : null);
    } else if (name === "style") {
      for (const pair of Object.entries(value ?? {})) element.style.setProperty(...pair);
    } else if (value !== before[name]) {
      setAttribute(element, name, value);
    }
  }
  drawn.set(element, description);
  render(element, description.children);
}

function setAttribute(element, name, value) {
  if (value == null || (value === false && !name.startsWith("aria-"))) {
    element.removeAttribute(name);
  } else {
    element.setAttribute(name, value);
  }
}
