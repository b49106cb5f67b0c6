import { Command, CommanderError } from 'commander';
import { InputError } from '../input/error.js';
import { defineTranslate } from './translate.js';

async function main(): Promise<void> {
  const program = new Command('envoy-migrate').enablePositionalOptions().exitOverride();
  defineTranslate(program);
  try {
    await program.parseAsync();
  } catch (error) {
    if (error instanceof InputError) process.stderr.write(`envoy-migrate: ${error.message}\n`);
    else if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : 2;
  }
}

void main();
