// Ask the reviewer for a choice, or for some text.

import { element } from "./elements.js";

/** @typedef {{label: string, run: () => void}} Answer */

/**
 * Show a question. The first answer is the usual one, and Escape cancels.
 * @param {string} question
 * @param {Answer[]} answers
 * @param {HTMLElement[]} fields
 */
export function ask(question, answers, fields = []) {
  const dialog = element("dialog", { ariaLabel: question });
  const buttons = [...answers, { label: "Cancel", run() {} }].map(({ label, run }) => {
    const button = element("button", { type: "button" }, label);
    button.addEventListener("click", () => {
      dialog.close();
      dialog.remove();
      run();
    });
    return button;
  });
  dialog.append(element("p", {}, question), ...fields, element("div", {}, ...buttons));
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return buttons;
}

/**
 * Make a field for one line of text, in any script.
 * @param {string} text
 */
export function textField(text) {
  return element("textarea", { value: text, dir: "auto", rows: 4, ariaLabel: "Text" });
}

/**
 * Ask for text. Enter gives the first answer, and Shift+Enter the second.
 * @param {string} question
 * @param {HTMLTextAreaElement} field
 * @param {Answer[]} answers
 */
export function askForText(question, field, answers) {
  const buttons = ask(question, answers, [field]);
  field.setSelectionRange(field.value.length, field.value.length);
  field.addEventListener("keydown", (event) => {
    // In Japanese and Chinese, Enter also picks a word. Safari shows that only by this code.
    const picksWord = event.isComposing || event.keyCode === 229;
    if (event.key !== "Enter" || picksWord) return;
    event.preventDefault();
    buttons[event.shiftKey && answers.length > 1 ? 1 : 0].click();
  });
}
