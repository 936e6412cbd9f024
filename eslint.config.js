import js from "@eslint/js";
import globals from "globals";

// Text from stations and users must never be parsed as markup.
const parsesMarkup = ["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
  property,
  message: "Use textContent, or element() from dom.js.",
}));

export default [
  { ignores: [".venv/", "build/"] },
  js.configs.recommended,
  {
    languageOptions: { globals: { ...globals.browser, L: "readonly" } },
    rules: {
      eqeqeq: "error",
      "no-restricted-properties": ["error", ...parsesMarkup],
      "no-var": "error",
      "prefer-const": "error",
    },
  },
];
