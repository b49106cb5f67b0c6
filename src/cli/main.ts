import { Command, CommanderError } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { InputError, renderError } from '../input/error.js';
import { maskShapes } from '../report/secret-shapes.js';
import { defineBatch } from './batch.js';
import { defineCheck } from './check.js';
import { commandFirst } from './command-word.js';
import { defineExplain } from './explain.js';
import { say, tolerateClosedPipes } from './terminal.js';
import { defineTranslate } from './translate.js';
import { defineVerify } from './verify.js';

const EXAMPLES = `
Examples:
  envoy-migrate haproxy.cfg > envoy.yaml
  envoy-migrate nginx.conf -o envoy.yaml --report report.html
  nginx -T | envoy-migrate - --validate -o envoy.yaml
  envoy-migrate explain nginx.conf https://example.com/api/users
  envoy-migrate verify haproxy.cfg
  envoy-migrate batch configs -o translated

Exit codes: 0 done, 1 a check failed, 2 bad usage or unreadable input.`;

async function main(): Promise<void> {
  tolerateClosedPipes();
  const program = new Command('envoy-migrate')
    .description('Translates an HAProxy or nginx configuration to Envoy, and reports everything that differs.')
    .version(manifest.version)
    .addHelpText('after', EXAMPLES)
    .showHelpAfterError('Run with --help for the options.')
    .configureOutput({ outputError: (text, write) => write(maskShapes(text.replace(/^error:/, 'envoy-migrate:'))) })
    .enablePositionalOptions()
    .exitOverride();
  for (const define of [defineTranslate, defineExplain, defineVerify, defineBatch, defineCheck]) define(program);
  program.helpCommand(true);
  try {
    await program.parseAsync(commandFirst(program, process.argv.slice(2)), { from: 'user' });
  } catch (error) {
    if (error instanceof InputError) say(maskShapes(renderError(error)).trimEnd());
    else if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : 2;
  }
}

void main();
