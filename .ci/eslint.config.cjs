module.exports = [
  require("@eslint/js").configs.recommended,
  {
    languageOptions: { sourceType: "script" },
    // A page's scripts are joined into one, so their top-level names are left to the type checker.
    rules: { "no-undef": "off", "no-unused-vars": ["error", { vars: "local" }] },
  },
  { files: ["tests/**"], languageOptions: { sourceType: "module" }, rules: { "no-unused-vars": "off" } },
];
