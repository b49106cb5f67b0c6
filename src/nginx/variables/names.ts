// Which variables a configuration defines and reads, told from its words before any of it is translated.
import { entryOf, NONE } from '../../model/collections.js';
import type { Directive } from '../../model/directive.js';
import { everyNode, type Node } from '../syntax/tree.js';
import { builtIn } from './built-in.js';

const ASSIGNERS = /^(set|auth_request_set)$/;
const TABLES = /^(map|geo|split_clients)$/;
const FOREIGN_DEFINERS = /^(set_\w+|\w+_set|js_var)$/;
const NAMED_GROUP = /\(\?P?[<']([A-Za-z_]\w*)[>']/g;
const VARIABLE = /\$\{?([A-Za-z_]\w*)/g;

/** Modules whose variables Envoy cannot compute, by the start of their directives' names and of their variables'. */
const MODULES = /^(secure_link|geoip|ancient_browser|modern_browser)/;

const mayName = (word: string): boolean => word.includes('$') || word.includes('(?');
function found(pattern: RegExp, words: readonly string[]): string[] {
  const names: string[] = [];
  for (const word of words) for (let match; (match = pattern.exec(word));) names.push(match[1] ?? '');
  return names;
}
const bare = (word = ''): string => word.replace(/[${}]/g, '').toLowerCase();
export const variablesIn = (words: readonly string[]): string[] => found(VARIABLE, words).map(bare);

export const groupNames = (words: readonly string[]): string[] => found(NAMED_GROUP, words);

const cellsOf = ({ rows }: Node): readonly string[] => rows?.flatMap((row) => [row.name, ...row.args]) ?? [];

/** All of a directive's words but the variable that it defines. */
function wordsRead(node: Node): readonly string[] {
  const { name, args, rows } = node;
  const own = ASSIGNERS.test(name) ? args.slice(1) : TABLES.test(name) ? args.slice(0, -1) : args;
  return rows ? [...own, ...cellsOf(node)] : own;
}

/** The first two directives that have each name among their words. */
function mentionsIn(nodes: readonly Node[]): Map<string, Directive[]> {
  const mentions = new Map<string, Directive[]>();
  for (const node of everyNode(nodes)) {
    for (const word of wordsRead(node).flatMap((text) => text.split(/[^\w@.-]+/))) {
      const known = entryOf(mentions, word, () => []);
      if (known.length < 2 && known[0] !== node.directive) known.push(node.directive);
    }
  }
  return mentions;
}

export class Names {
  private readonly assigned = new Set<string>();
  private readonly tables = new Set<string>();
  private readonly foreign = new Map<string, Directive[]>();
  private readonly readers = new Map<string, Directive>();
  private readonly readOutsideLogs = new Set<string>();
  private readonly readByScripts = new Set<string>();
  /** Only a definition that nothing reached is asked about, so this is made on first use. */
  private mentions?: Map<string, Directive[]>;
  /** An include that is not here could use anything. */
  missingInclude?: Directive;

  constructor(private readonly nodes: readonly Node[]) {
    for (const node of everyNode(nodes)) this.take(node);
  }

  private take(node: Node): void {
    const { name, args, rows = NONE, directive, missing } = node;
    if (missing) this.missingInclude ??= directive;
    if (!args.some(mayName) && !rows.length && !MODULES.test(name) && !ASSIGNERS.test(name)) return;
    const cells = cellsOf(node);
    if (ASSIGNERS.test(name)) this.assigned.add(bare(args[0]));
    else if (TABLES.test(name)) this.tables.add(bare(args.at(-1)));
    else if (FOREIGN_DEFINERS.test(name) && args[0]?.startsWith('$')) this.defineForeign(bare(args[0]), directive);
    else if (name === 'geoip2') for (const row of rows) this.defineForeign(bare(row.name), directive);
    const module = MODULES.exec(name)?.[0];
    if (module) this.defineForeign(module, directive);

    for (const group of groupNames(args)) this.assigned.add(group.toLowerCase());
    for (const group of groupNames(cells)) this.tables.add(group.toLowerCase());
    for (const variable of variablesIn(wordsRead(node))) {
      if (!this.readers.has(variable)) this.readers.set(variable, directive);
      if (name !== 'log_format' && !name.endsWith('_param')) this.readOutsideLogs.add(variable);
      if (/^(if|set|rewrite|auth_basic)$/.test(name)) this.readByScripts.add(variable);
    }
  }

  private defineForeign(name: string, directive: Directive): void {
    if (!this.foreign.get(name)?.push(directive)) this.foreign.set(name, [directive]);
  }

  /** By `set`, `auth_request_set` or a named group. */
  isAssigned(name: string): boolean {
    return this.assigned.has(name);
  }

  isRead(name: string): boolean {
    return this.readers.has(name);
  }

  isReadOutsideLogs(name: string): boolean {
    return this.readOutsideLogs.has(name);
  }

  isReadByScripts(name: string): boolean {
    return this.readByScripts.has(name);
  }

  /** The first directive that reads what this table defines. */
  readerOf(table: Node): Directive | undefined {
    return this.readers.get(bare(table.args.at(-1)));
  }

  /** A directive other than its definition that has the name of an upstream, format, zone or location. */
  userOf(name: string, definition: Directive): Directive | undefined {
    this.mentions ??= mentionsIn(this.nodes);
    return this.mentions.get(name)?.find((directive) => directive !== definition);
  }

  /** The directives that compute the variable in a way that cannot be carried over. */
  foreignSources(name: string): readonly Directive[] {
    return this.foreign.get(name) ?? this.foreign.get(MODULES.exec(name)?.[0] ?? '') ?? [];
  }

  /** A name in capitals that nothing defines is a template's placeholder. */
  unsetIn(words: readonly string[]): string | undefined {
    if (!words.some(mayName)) return undefined;
    return found(VARIABLE, words).find((written) => {
      const name = written.toLowerCase();
      const isDefined = this.assigned.has(name) || this.tables.has(name) || this.foreignSources(name).length > 0;
      return /^[A-Z][A-Z\d_]*$/.test(written) && !isDefined && !builtIn(name);
    });
  }
}
