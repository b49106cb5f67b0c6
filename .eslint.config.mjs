import js from '@eslint/js';
import ts from 'typescript-eslint';

/** Imports point one way along the pipeline: each folder with the folders that it must not know. */
const LATER = ['cli', 'verify', 'explain', 'project'];
const UNKNOWN_TO = {
  grammars: ['src'],
  'src/input': ['haproxy', 'nginx', 'envoy', 'output', ...LATER],
  'src/haproxy': ['nginx', 'envoy', 'output', ...LATER],
  'src/nginx': ['haproxy', 'envoy', 'output', ...LATER],
  'src/model': ['haproxy', 'nginx', 'envoy', 'output', ...LATER],
  'src/envoy': ['haproxy', 'nginx', 'output', ...LATER],
  'src/output': ['haproxy', 'nginx', ...LATER],
  'src/report': ['haproxy', 'nginx', 'envoy', 'output', ...LATER],
};

export default ts.config(
  { ignores: ['dist'] },
  js.configs.recommended,
  ...ts.configs.strict,
  {
    rules: {
      'no-undef': 'off',
      'no-restricted-syntax': [
        'error',
        {
          selector: 'ObjectExpression:has(> SpreadElement) > Property[kind=/^[gs]et$/]',
          message: 'The bundle turns spreads into Object.assign, which would call this accessor.',
        },
      ],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  ...Object.entries(UNKNOWN_TO).map(([folder, others]) => ({
    files: [`${folder}/**`],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            { regex: `^(\\.\\./)+(${others.join('|')})/`, message: 'This import points backwards along the pipeline.' },
          ],
        },
      ],
    },
  })),
);
