// A page's actions, each as a button and as a key.

import { element } from "./elements.js";

/**
 * @typedef {object} Action
 * @property {string} [label] without one, it has no button
 * @property {string} [key] such as "J", "ArrowDown" or "Ctrl+Z"
 * @property {() => void} run
 * @property {() => boolean} [isPossible]
 */

/** @param {KeyboardEvent} event */
function keyOf(event) {
  // An Arabic or Russian keyboard has other letters, so there the key's place counts.
  const typesLatin = /^[\x21-\x7e]$/u.test(event.key);
  const place = /^Key([A-Z])$/u.exec(event.code)?.[1];
  const name = typesLatin ? event.key.toUpperCase() : (place ?? event.key);
  const control = event.ctrlKey || event.metaKey ? "Ctrl+" : "";
  const shift = control && event.shiftKey ? "Shift+" : "";
  return `${event.altKey ? "Alt+" : ""}${control}${shift}${name === " " ? "Space" : name}`;
}

/**
 * Tell whether a key belongs to the element that has the focus.
 * @param {KeyboardEvent} event
 */
function isTaken(event) {
  if (!(event.target instanceof Element)) return false;
  if (event.target.closest("dialog, input, select, textarea")) return true;
  return ["Enter", " "].includes(event.key) && Boolean(event.target.closest("a, button, summary"));
}

export class Toolbar {
  /** @type {Map<Action, HTMLButtonElement>} */
  #buttons = new Map();

  /**
   * @param {HTMLElement} parent
   * @param {Action[][]} groups of two actions with one key, the earlier has it
   */
  constructor(parent, groups) {
    for (const group of groups) {
      const labelled = group.filter((action) => action.label);
      parent.append(element("span", {}, ...labelled.map((action) => this.#button(action))));
    }
    const actions = groups.flat();
    document.addEventListener("keydown", (event) => {
      const action = actions.find(({ key }) => key === keyOf(event));
      if (!action || isTaken(event)) return;
      event.preventDefault();
      if (action.isPossible?.() ?? true) action.run();
    });
  }

  /** Grey out what cannot be done now. */
  refresh() {
    for (const [action, button] of this.#buttons)
      button.disabled = !(action.isPossible?.() ?? true);
  }

  /** @param {Action} action */
  #button(action) {
    const button = element("button", { type: "button" }, action.label ?? "");
    if (action.key) {
      button.ariaKeyShortcuts = action.key.replace("Ctrl", "Control");
      button.append(element("kbd", { ariaHidden: "true" }, action.key));
    }
    // A click takes no focus, so that Enter does not press this button again.
    button.addEventListener("mousedown", (event) => event.preventDefault());
    button.addEventListener("click", () => action.run());
    this.#buttons.set(action, button);
    return button;
  }
}
