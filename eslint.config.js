import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';
import { importDirection } from './scripts/import-direction.js';

export default defineConfig(
  { ignores: ['**/dist/', '**/.tap/', '**/.turbo/', 'shoal-data/'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  {
    files: ['{packages,services}/*/src/**/*.{ts,tsx}'],
    plugins: { shoal: { rules: { 'import-direction': importDirection } } },
    rules: { 'shoal/import-direction': 'error' },
  },
  {
    files: ['{packages,services}/*/src/**/*.{ts,tsx}', 'bench/src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { project: './tsconfig.json', tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/consistent-type-imports': 'error',
      '@typescript-eslint/no-non-null-assertion': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  {
    files: ['services/panel/src/**/*.{ts,tsx}'],
    languageOptions: { parserOptions: { project: './services/panel/tsconfig.json' } },
  },
);
