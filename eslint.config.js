import js from "@eslint/js";
import globals from "globals";

// A page joins its modules into one, which only named imports and exports survive.
const notJoinable = [
  "ImportDefaultSpecifier",
  "ImportNamespaceSpecifier",
  "ExportDefaultDeclaration",
];
const takingMarkup = ["innerHTML", "outerHTML", "insertAdjacentHTML"];

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: {
      eqeqeq: "error",
      "prefer-const": "error",
      "no-restricted-syntax": ["error", ...notJoinable],
      "no-restricted-properties": ["error", ...takingMarkup.map((property) => ({ property }))],
    },
  },
];
