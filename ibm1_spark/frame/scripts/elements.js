// Build a page's elements. Users' text always goes in as text, and never as markup.

/**
 * Make an element. A child that is a string becomes text.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  Object.assign(made, properties);
  made.append(...children);
  return made;
}

/**
 * Return an element that the page's template has.
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 */
export function byId(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`The page has no ${kind.name} named ${id}.`);
  return found;
}

/** Return the data that Python has put into the page. */
export function pageData() {
  return JSON.parse(byId("data", HTMLScriptElement).text);
}

const NUMBERS = new Intl.NumberFormat("en");

/** @param {number} number */
export function withCommas(number) {
  return NUMBERS.format(number);
}

/**
 * @param {number} count
 * @param {string} singular
 */
export function counted(count, singular, plural = `${singular}s`) {
  return `${withCommas(count)} ${count === 1 ? singular : plural}`;
}
