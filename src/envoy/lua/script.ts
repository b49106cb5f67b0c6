// One Lua script: its entry points, and before them the library functions and tables that they use.
import { entryOf } from '../../model/collections.js';
import { Names } from '../names.js';
import { ENVOY_FUNCTIONS } from './library/envoy.js';
import { PASSWORD_FUNCTIONS } from './library/passwords.js';
import { SYSTEM_FUNCTIONS } from './library/system.js';
import { TEXT_FUNCTIONS } from './library/text.js';
import { call, name, type Code } from './syntax.js';

const LIBRARY = { ...ENVOY_FUNCTIONS, ...TEXT_FUNCTIONS, ...SYSTEM_FUNCTIONS, ...PASSWORD_FUNCTIONS };

export type LibraryName = keyof typeof LIBRARY;

export const isLibraryName = (word: string): word is LibraryName => Object.hasOwn(LIBRARY, word);

export const HANDLE = name('handle');

export class Script {
  private readonly library = new Set<LibraryName>();
  private readonly constants = new Map<string, string>();
  private readonly names = new Names();

  /** Brings a library function in, after those that it calls. */
  use(wanted: LibraryName): Code {
    if (this.library.has(wanted)) return name(wanted);
    const source = LIBRARY[wanted].replace(/^ *--.*/gm, '');
    for (const [word] of source.matchAll(/(?<![\w.:"])(?:\w+(?=\()|ffi(?=\.))/g))
      if (word !== wanted && isLibraryName(word)) this.use(word);
    this.library.add(wanted);
    return name(wanted);
  }

  call(wanted: LibraryName, ...given: readonly Code[]): Code {
    return call(this.use(wanted).text, ...given);
  }

  /** Something that is built once, when the script loads. It is global because Lua allows only 200 locals. */
  constant(stem: string, source: string, comment?: string): Code {
    const key = `${comment === undefined ? '' : `-- ${comment.replace(/[^ -~]/g, '?')}\n`}\0 = ${source}`;
    const given = entryOf(this.constants, key, () => this.names.take(stem).toUpperCase());
    return name(given);
  }

  write(...functions: readonly string[]): string {
    const library = [...this.library].map((used) => LIBRARY[used].trim());
    const constants = [...this.constants].map(([key, given]) => key.replace('\0', given)).join('\n');
    return `${[...library, constants, ...functions].filter(Boolean).join('\n\n')}\n`;
  }
}
