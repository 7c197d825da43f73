// For all JavaScript in the repository. Paths are from its root, where scripts/js.sh runs ESLint.
import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  { files: ["js/hence.js"], languageOptions: { globals: globals["shared-node-browser"] } },
  { files: ["js/test/**", "test/js/testdata/*.mjs"], languageOptions: { globals: globals.nodeBuiltin } },
  { files: ["test/js/testdata/*.js"], languageOptions: { globals: globals.browser } },
  { files: ["cmd/hence/internal/timeline/page/*.js"], languageOptions: { globals: globals.browser } },
];
