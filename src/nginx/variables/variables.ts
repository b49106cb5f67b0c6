// Text with variables in it, as a value of the model.
import { textParser, type Piece } from '../../../grammars/nginx/variables.js';
import { checkLimit } from '../../input/limits.js';
import { entryOf } from '../../model/collections.js';
import type { Directive, Origins } from '../../model/directive.js';
import type { Value } from '../../model/expression.js';
import type { Assignment } from '../../model/rule.js';
import { assign } from '../../model/statements.js';
import { choice, concat, literal, unknown, variable } from '../../model/values.js';
import { leavesOf } from '../../model/walk.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { NGINX_FILES } from '../../report/catalogue/nginx-files.js';
import type { Ledger } from '../../report/ledger.js';
import { CLIENTS } from '../http/clients.js';
import type { Keyword } from '../keyword.js';
import { LISTEN } from '../listen.js';
import type { Scope } from '../scope.js';
import { builtIn, type Circumstances } from './built-in.js';
import { variablesIn, type Names } from './names.js';
import type { Patterns } from './patterns.js';
import { isRaised, QUERY, raise, slot, type Slot } from './state.js';
import { tablesOf, type Table } from './tables.js';

/** Gives some pieces a meaning of their own, such as the groups of the regex on the same line. */
export type Local = (piece: Piece) => Value | undefined;

const QUERY_SUFFIX = /\$(?:is_args|\{is_args\})\$(?:(?:args|query_string)\b|\{(?:args|query_string)\})/;

const wasSet = (name: string): Slot => slot(`was set ${name}`);

export class Variables {
  private readonly parsed = new Map<string, readonly Piece[] | undefined>();
  private readonly tables: ReadonlyMap<string, Table>;
  private readonly worked = new Map<string, Value>();
  private readonly working = new Set<string>();
  private readonly changeable = new Set<string>();
  private readonly circumstances: Circumstances;

  constructor(
    private readonly top: Scope,
    private readonly names: Names,
    readonly patterns: Patterns,
    readonly ledger: Ledger,
  ) {
    this.tables = tablesOf(top);
    const isOn = (keyword: Keyword<boolean>): boolean => top.writtenAnywhere(keyword).some(({ meaning }) => meaning);
    this.circumstances = {
      underscores: isOn(CLIENTS.underscores_in_headers),
      multiplexes:
        isOn(CLIENTS.http2) ||
        top
          .writtenAnywhere(LISTEN.listen)
          .some(({ meaning: { options } }) => options.has('http2') || options.has('quic')),
      isStream: top.context === 'stream',
    };
  }

  text(text: string, origin: Directive, local?: Local): Value {
    if (!text.includes('$')) return concat(text);
    if (!local && /^\$[a-z_]+$/.test(text)) return this.piece({ kind: 'variable', name: text.slice(1) }, origin);
    const values = text.split(QUERY_SUFFIX).flatMap((stretch, at) => {
      const pieces = entryOf(this.parsed, stretch, textParser());
      if (!pieces) this.ledger.note([origin], NGINX_FILES.wrong('a "$" starts no variable'));
      const inner = pieces?.map((piece) => local?.(piece) ?? this.piece(piece, origin)) ?? [unknown(origin)];
      return at ? [QUERY, ...inner] : inner;
    });
    const value = concat(...values);
    checkLimit('wordLength', value.kind === 'literal' ? value.text.length : values.length, origin);
    return value;
  }

  /** A map keeps the value that it had when it was first read, whatever a rewrite then does to its input. */
  remember(words: readonly string[]): Assignment[] {
    return variablesIn(words).flatMap((name) => {
      const table = this.tables.get(name);
      const value = table && this.fromTable(name, table);
      return value && this.changeable.has(name)
        ? [assign(`first ${name}`, value, []), raise(slot(`has read ${name}`))]
        : [];
    });
  }

  /** From here on the variable has this value, even an empty one, whatever else would give it one. */
  assign(name: string, value: Value, origins: Origins): Assignment[] {
    const hasOwnValue = this.tables.has(name) || builtIn(name, this.circumstances);
    return [assign(name, value, origins), ...(hasOwnValue ? [raise(wasSet(name))] : [])];
  }

  isDefined(written: string): boolean {
    const name = written.toLowerCase();
    return this.tables.has(name) || this.names.isAssigned(name) || builtIn(name, this.circumstances) !== undefined;
  }

  private piece(piece: Piece, origin: Directive): Value {
    if (piece.kind === 'text') return literal(piece.text);
    if (piece.kind === 'group') return variable(String(piece.number));
    const name = piece.name.toLowerCase();
    const foreign = this.nearest(this.names.foreignSources(name), origin);
    if (foreign) return unknown(foreign);

    const table = this.tables.get(name);
    const isAssigned = this.names.isAssigned(name) && name !== 'args';
    const known = table ? { value: this.fromTable(name, table) } : builtIn(name, this.circumstances);
    if (known && 'differs' in known && known.differs)
      this.ledger.note([origin], NGINX.looseVariable(name, known.differs));
    if (isAssigned && known) return choice(isRaised(wasSet(name)), variable(name), known.value);
    if (isAssigned || known) return known?.value ?? variable(name);

    const placeholder = this.names.unsetIn([`$${piece.name}`]);
    this.ledger.note([origin], placeholder ? NGINX_FILES.unsetPlaceholder(placeholder) : NGINX.undefinedVariable(name));
    return unknown(origin);
  }

  /** The one to blame, and to waive, is that in the innermost block around the reader. */
  private nearest(sources: readonly Directive[], reader: Directive): Directive | undefined {
    if (sources.length < 2) return sources[0];
    const inBlock = (block: Directive): Directive[] => sources.filter((one) => this.ledger.enclosing(one)[0] === block);
    return this.ledger.enclosing(reader).flatMap(inBlock)[0] ?? sources[0];
  }

  private fromTable(name: string, { setting, value }: Table): Value {
    const known = this.worked.get(name);
    if (known) return known;
    if (this.working.has(name)) {
      this.ledger.note([setting.directive], NGINX.circular(name));
      return unknown(setting.directive);
    }
    checkLimit('nesting', this.working.add(name).size, setting.directive);
    this.top.use([setting]);
    const missing = setting.node.rows?.find((row) => row.missing);
    let result = missing ? unknown(missing.directive) : value(this);
    const isVolatile = setting.node.rows?.some((row) => row.name === 'volatile');
    const canChange = leavesOf(result).some((leaf) => leaf.kind === 'variable' && leaf.name !== 'remote_addr');
    if (canChange && !isVolatile && this.names.isReadByScripts(name)) {
      this.changeable.add(name);
      result = choice(isRaised(slot(`has read ${name}`)), variable(`first ${name}`), result);
    }
    this.working.delete(name);
    this.worked.set(name, result);
    return result;
  }
}
