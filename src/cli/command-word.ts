// The first word that is no flag: the name of a command, or else a file to translate.
import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { InputError } from '../input/error.js';
import { suggest } from '../input/spelling.js';

/** Moves a command before the flags that were typed ahead of it, which it would otherwise never see. */
export function commandFirst(program: Command, words: readonly string[]): readonly string[] {
  const options = [program, ...program.commands].flatMap((command) => command.options);
  const takesValue = (word?: string): boolean =>
    word !== undefined && options.some(({ short, long, required }) => required && (word === short || word === long));
  const at = words.findIndex((word, index) => !/^-[^-]|^--./.test(word) && !takesValue(words[index - 1]));
  const word = words[at];
  if (word === undefined) return words;
  const names = program.commands.map((command) => command.name());
  if (names.includes(word)) return [word, ...words.toSpliced(at, 1)];
  if (existsSync(word)) return words;
  if (word === 'translate' || word === 'convert')
    throw new InputError(`there is no command "${word}": to translate, give the file alone`);
  const meant = /^[a-z]+$/.test(word) ? suggest(word, names) : undefined;
  if (meant) throw new InputError(`no such file or command; did you mean "${meant}"?`, { file: word });
  return words;
}
