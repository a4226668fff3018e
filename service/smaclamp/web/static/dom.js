// Builds elements. Strings only ever become text nodes, so no name or message can turn into markup.

function fill(element, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(key.replace(/^on/, ""), value);
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : value);
  }
  element.append(...children.flat().filter((child) => child !== false && child != null));
  return element;
}

export function h(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// The next two touch the page only on a change, which keeps a large cell light on a tablet.

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setAttribute(element, name, value) {
  if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
}

/** Returns a function that rebuilds an element's children, but only when given different data. */
export function rebuilder(element, build) {
  let shown;
  return (data) => {
    const key = JSON.stringify(data);
    if (key !== shown) element.replaceChildren(...[build(data)].flat().filter(Boolean));
    shown = key;
  };
}

export function panel(title, ...children) {
  return h("section", { class: "panel" }, h("h2", {}, title), ...children);
}

/** A heading that starts with ">" belongs to a column of numbers. */
export function table(headings, rows) {
  const heading = (text) => h("th", { class: text.startsWith(">") && "number" }, text.replace(/^>/, ""));
  const head = h("thead", {}, h("tr", {}, headings.map(heading)));
  return h("div", { class: "scroll" }, h("table", {}, head, h("tbody", {}, rows)));
}

export function note(text) {
  return h("p", { class: "note" }, text);
}
