// Values and conditions as Lua expressions. A value is always a string, so `a and b or c` is a safe choice.
import type { Condition, Test, Value } from '../../model/expression.js';
import { keyOf } from '../../model/key.js';
import { present } from '../../model/tests.js';
import { matchesText } from '../../model/text.js';
import { part } from '../../model/values.js';
import { isCondition, operandsOf, type Expression } from '../../model/walk.js';
import { Names } from '../names.js';
import { convertIn, pairValuesIn } from './conversions.js';
import { allLines, readHeader, readPart, readTime } from './leaves.js';
import { lookUp, matchText } from './matches.js';
import { nameOf } from './naming.js';
import { regexGroup } from './regex.js';
import { HANDLE, isLibraryName, type Script } from './script.js';
import {
  call,
  compare,
  constant,
  Inexpressible,
  isReserved,
  join,
  lambda,
  name,
  negate,
  quoted,
  table,
  type Code,
} from './syntax.js';
import { isCostly, mayHoldControls } from './traits.js';
import { userTable } from './users.js';

/** Lua allows a function 200 locals and 250 registers, and a closure 60 outer names. */
const MOST_LOCALS = 40;
const MOST_PIECES = 40;
const REQUEST_ID = part('requestId');
const EXISTS = { file: 'is_file', folder: 'is_folder', any: 'exists' } as const;

export interface Surroundings {
  readonly normalising: boolean;
  /** Is offered each node first: for what only the caller knows how to read. */
  readonly read?: (node: Expression, script: Script) => Code | undefined;
}

/** Compiles expressions that are all read at one moment. Those that occur more than once become locals. */
export class Compiler {
  /** They go before whatever uses the compiled expressions. */
  readonly locals: string[] = [];
  private readonly uses = new Map<string, number>();
  private readonly named = new Map<string, Code>();
  private readonly names = new Names();

  constructor(
    readonly script: Script,
    private readonly surroundings: Surroundings,
    nodes: readonly Expression[],
  ) {
    for (const node of nodes) this.count(node, 1);
  }

  compile(node: Expression): Code {
    if (node.kind === 'literal') return quoted(node.text);
    const key = keyOf(node);
    const known = this.named.get(key);
    if (known) return known;
    const code =
      this.surroundings.read?.(node, this.script) ?? (isCondition(node) ? this.condition(node) : this.value(node));
    if ((this.uses.get(key) ?? 0) < 2 || node.kind === 'not' || /^\w+$/.test(code.text)) return code;
    const local = this.declare(node, code);
    this.named.set(key, local);
    return local;
  }

  /** For a header or a target, into which a decoded line break must not get. */
  oneLine(value: Value): Code {
    const code = this.compile(value);
    return mayHoldControls(value) ? this.script.call('escape', code, quoted('[%z\r\n]')) : code;
  }

  private count(node: Expression, times: number): void {
    if (node.kind === 'literal' || node.kind === 'constant') return;
    const before = this.uses.get(keyOf(node)) ?? 0;
    this.uses.set(keyOf(node), before + times);
    if (before && node.kind !== 'not') return;
    if (node.kind === 'share' && !node.key) this.count(REQUEST_ID, 1);
    for (const operand of operandsOf(node)) {
      const readByEachRow = node.kind === 'lookup' && operand === node.input && node.rows.length > 1;
      const readByEachPattern = node.kind === 'capture' && /\||\)\?/.test(node.regex.source);
      // A test on each occurrence, or on presence, reads the pair's input and not the pair.
      if (node.kind === 'present' || (node.kind === 'test' && node.each && operand.kind === 'pair')) {
        if (operand.kind === 'pair') this.count(operand.input, 1);
      } else this.count(operand, readByEachRow || readByEachPattern ? 2 : 1);
    }
  }

  /** What is costly is worked out only when it is first read. */
  private declare(node: Expression, code: Code): Code {
    const stem = nameOf(node).replace(/^(?![a-z])/i, 'v');
    const given = this.names.take(isReserved(stem) || isLibraryName(stem) ? `the_${stem}` : stem);
    const inTable = this.named.size >= MOST_LOCALS;
    if (this.named.size === MOST_LOCALS) this.locals.push('local more = {}');
    const place = inTable ? `more.${given}` : given;
    const lazy = isCostly(node);
    const content = lazy ? this.script.call('once', lambda('', code)) : code;
    this.locals.push(`${inTable ? '' : 'local '}${place} = ${content.text}`);
    return lazy ? call(place) : name(place);
  }

  private value(node: Value): Code {
    const { script } = this;
    const subject = { multiline: 'input' in node && mayHoldControls(node.input) };
    switch (node.kind) {
      case 'part':
        return readPart(node.part, this.surroundings.normalising, script);
      case 'header':
        return readHeader(node, script);
      case 'time':
        return readTime(node);
      case 'pair':
        return script.call(
          'nth',
          pairValuesIn(this.compile(node.input), node, script),
          constant(node.pick === 'first' ? 1 : -1),
        );
      case 'concat': {
        const pieces = node.parts.map((piece) => this.compile(piece));
        return pieces.length > MOST_PIECES
          ? call('table.concat', name(table(pieces.map(({ text }) => text))))
          : join('..', pieces);
      }
      case 'capture':
        return regexGroup(this.compile(node.input), node.regex, node.group, subject, script);
      case 'convert':
        return convertIn(this.compile(node.input), node.conversion, subject, script);
      case 'choice':
        return join('or', [
          join('and', [this.compile(node.when), this.compile(node.then)]),
          this.compile(node.otherwise),
        ]);
      case 'lookup': {
        const rows = lookUp(this.compile(node.input), node.rows, subject, script, (value) => this.compile(value));
        return join('or', [...rows, this.compile(node.fallback)]);
      }
      default:
        throw new Inexpressible();
    }
  }

  private condition(node: Condition): Code {
    const { script } = this;
    switch (node.kind) {
      case 'constant':
        return constant(node.holds);
      case 'and':
      case 'or': {
        const cheapFirst = node.operands.toSorted((a, b) => Number(isCostly(a)) - Number(isCostly(b)));
        return join(
          node.kind,
          cheapFirst.map((operand) => this.compile(operand)),
        );
      }
      case 'not':
        return negate(this.compile(node.operand));
      case 'test':
        return this.test(node);
      case 'present':
        if (node.value.kind === 'pair')
          return name(`${pairValuesIn(this.compile(node.value.input), node.value, script).text}[1]`);
        return node.value.of === 'answer' ? compare(this.compile(node.value), '~=', quoted('')) : allLines(node.value);
      case 'connection': {
        if (node.fact === 'tlsHello') throw new Inexpressible();
        const detail = node.fact === 'certificateValid' ? 'peerCertificateValidated' : 'peerCertificatePresented';
        return compare(script.call('tls', HANDLE, quoted(detail)), '==', constant(true));
      }
      case 'authenticated':
        return script.call('logs_in', HANDLE, userTable(node.users, script));
      case 'exists':
        return script.call(EXISTS[node.as], this.compile(node.path));
      case 'share':
        return compare(script.call('murmur', this.compile(node.key ?? REQUEST_ID)), '<', constant(node.percent));
      default:
        throw new Inexpressible();
    }
  }

  private test({ value, match, each }: Test): Code {
    const { script } = this;
    const subject = { multiline: mayHoldControls(value) };
    if (!each) return matchText(this.compile(value), match, subject, script);
    const list =
      value.kind === 'pair'
        ? pairValuesIn(this.compile(value.input), value, script)
        : script.call('items', this.compile(value));
    const some = script.call('some', list, lambda('item', matchText(name('item'), match, subject, script)));
    return value.kind === 'header' && matchesText(match, '') ? join('and', [this.compile(present(value)), some]) : some;
  }
}
