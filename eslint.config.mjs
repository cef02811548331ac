import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';
import { noCircle } from './eslint.no-circle.mjs';

/** Imports point one way: wrappers to server to core, and client to core. The engine has one face. */
const mayNotImport = (folder, ...others) => ({
  files: [`src/${folder}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      { patterns: [...others, 'engine'].map((other) => `**/${other}/**`) },
    ],
  },
});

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
    plugins: { local: { rules: { 'no-circle': noCircle } } },
    rules: {
      'local/no-circle': 'error',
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
  mayNotImport('core', 'server', 'wrappers', 'client', 'shared'),
  mayNotImport('shared', 'server', 'wrappers', 'client'),
  mayNotImport('server', 'wrappers', 'client', 'shared'),
  mayNotImport('wrappers', 'client'),
  mayNotImport('otel', 'wrappers', 'client'),
  mayNotImport('openapi', 'wrappers', 'client'),
  mayNotImport('client', 'server', 'wrappers'),
);
