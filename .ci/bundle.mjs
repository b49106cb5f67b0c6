// Bundles the command and the library. The command starts several times faster than it would from node_modules.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const common = { bundle: true, platform: 'node', target: 'node20', logLevel: 'warning' };

// V8 only checks that a code cache is for a source of the same length.
rmSync('dist/main.cache', { force: true });

const [command] = await Promise.all([
  build({
    ...common,
    entryPoints: ['src/cli/main.ts'],
    outfile: 'dist/main.cjs',
    minifyWhitespace: true,
    lineLimit: 200,
    legalComments: 'none',
    // Code that comes from a cache cannot use import(). For spreads, see below.
    supported: { 'dynamic-import': false, 'object-rest-spread': false },
    // The launcher calls this function. Adding it there would copy the whole text.
    banner: { js: '(function (require) {' },
    footer: { js: '})' },
    metafile: true,
    write: false,
  }),
  build({
    ...common,
    entryPoints: ['src/cli/launch.ts'],
    outfile: 'dist/cli.cjs',
    banner: { js: '#!/usr/bin/env node' },
  }),
  build({ ...common, entryPoints: ['src/index.ts'], outfile: 'dist/index.js', format: 'esm', packages: 'external' }),
]);

// The launcher reads one byte to a character, and esbuild leaves regexes as they were written.
const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
// V8 gives each `{ ...one, more }` a shape of its own, which slows down all that reads it. Object.assign does not.
const text = command.outputFiles[0].text.replace(/(?<![\w$])__spread(?:Values|Props)\(/g, 'Object.assign(');
writeFileSync('dist/main.cjs', text.replace(/[\x80-\uffff]/g, escape));

const packages = new Set(
  Object.keys(command.metafile.inputs).flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []),
);
const licences = [...packages].sort().flatMap((folder) =>
  readdirSync(folder)
    .filter((name) => /^(licen[cs]e|notice)/i.test(name))
    .map((name) => `== ${folder.replace(/.*node_modules\//, '')} ==\n\n${readFileSync(`${folder}/${name}`, 'utf8')}`),
);
writeFileSync('dist/LICENSES.txt', `main.cjs holds code of these packages.\n\n${licences.join('\n\n')}`);
