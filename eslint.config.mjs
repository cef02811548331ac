import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';
import { noCircle, oneWay } from './eslint.imports.mjs';

/** What each folder of `src` may import. docs/internals.md says what each holds. */
const IMPORTS = {
  shared: [],
  types: [],
  http: ['shared'],
  engine: ['shared', 'types', 'http'],
  chain: ['shared', 'types', 'http', 'engine'],
  audit: ['shared', 'types', 'http', 'engine'],
  response: ['shared', 'types', 'http', 'engine'],
  openapi: ['shared', 'types', 'http', 'engine', 'audit'],
  otel: ['shared', 'types', 'http', 'engine', 'audit'],
  wrappers: ['shared', 'types', 'http', 'engine', 'chain', 'audit', 'response'],
  client: ['shared'],
};

export default defineConfig(
  { ignores: ['dist', 'coverage'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
    },
  },
  {
    files: ['**/*.js', '**/*.mjs'],
    rules: { 'no-undef': 'off', '@typescript-eslint/no-require-imports': 'off' },
  },
  {
    files: ['src/**'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { local: { rules: { 'no-circle': noCircle, 'one-way': oneWay(IMPORTS) } } },
    rules: {
      'local/no-circle': 'error',
      'local/one-way': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
      // What users throw travels on as it is, Error or not.
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
      '@typescript-eslint/only-throw-error': 'off',
    },
  },
);
