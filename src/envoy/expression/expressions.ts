// Gives each expression the plainest form that is exact: a `%…%` command, inline CEL, a variable, and last Lua.
import { entryOf } from '../../model/collections.js';
import type { Origins } from '../../model/directive.js';
import type { Condition, Value } from '../../model/expression.js';
import { keyOf } from '../../model/key.js';
import { ALWAYS } from '../../model/logic.js';
import { choice, concat, EMPTY, header, isEmpty, literal, piecesOf } from '../../model/values.js';
import { isCondition, leavesOf, readsResponse, sizeOf, type Expression } from '../../model/walk.js';
import { Names } from '../names.js';
import { Cel } from './cel.js';
import { bare } from './cel-syntax.js';
import { formatText } from './escape.js';
import { hostExtraction, type RegexRewrite } from './extraction.js';
import { fromMetadata, metadataCel, spell } from './leaves.js';

/** Where an expression is read. */
export interface Moment {
  /** Whether, by then, Envoy has changed what this part or request header held. */
  readonly changed?: (leaf: Expression) => boolean;
  /** There is no request: nothing can be worked out beforehand. For TCP, and for whatever runs before the filters. */
  readonly inlineOnly?: boolean;
  /** As in a header's value. Elsewhere Envoy writes `-` for a CEL error. */
  readonly errorsAreEmpty?: boolean;
  readonly origins: Origins;
}

/** Something that is worked out for each request, before it is routed. A condition is `1` or empty. */
export type Stored = { readonly in: 'filterState' | 'metadata'; readonly key: string };

export interface Variable {
  readonly key: string;
  readonly format: string;
  readonly isAddress: boolean;
  readonly extended: boolean;
  readonly origins: Origins;
}

/** Works an expression out in Lua for the requests that meet `needed`, and returns its key in the metadata. */
export type ComputeInLua = (node: Expression, needed: Condition) => string | undefined;

const LONGEST_INLINE = 1200;
/** Operands are shared, so a short chain of rewrites can be too large to write out. */
const MOST_INLINE_NODES = 5000;
const MOST_STORED_NODES = 50_000;

const HOST_KEY = ':authority';
const SAVED_HOST = metadataCel(HOST_KEY);

export class Expressions {
  /** In an order in which each reads only earlier ones. */
  readonly variables: Variable[] = [];
  /** Host, and pieces of it, that are kept in metadata. */
  readonly extractions = new Map<string, { key: string; rewrite?: RegexRewrite }>();
  private readonly native = new Map<string, Stored | undefined>();
  /** Sites repeat the same values. Only formats that need no Lua are kept, since that is set up for each site. */
  private readonly formats = new Map<string, Map<string, string>>();
  private readonly names = new Names();

  constructor(
    readonly normalising: boolean,
    private readonly computeInLua: ComputeInLua = () => undefined,
  ) {}

  /** A `%…%` format for the value. */
  format(value: Value, moment: Moment): string | undefined {
    if (value.kind === 'literal') return formatText(value.text);
    let circumstances = `${moment.inlineOnly ? 'i' : ''}${moment.errorsAreEmpty ? 'e' : ''}`;
    for (const leaf of leavesOf(value)) circumstances += moment.changed?.(leaf) ? keyOf(leaf) : '';
    const formats = entryOf(this.formats, circumstances, () => new Map<string, string>());
    const known = formats.get(keyOf(value));
    if (known !== undefined) return known;
    const native = this.attempt(() => this.write(value, moment, false));
    if (native !== undefined) formats.set(keyOf(value), native);
    return native ?? this.attempt(() => this.write(value, moment, true));
  }

  /** A CEL condition that needs none of the string functions. */
  cel(condition: Condition, moment: Moment): string | undefined {
    const written = (lua: boolean): string | undefined =>
      this.attempt(() => this.writer(moment, false, lua).operand(condition));
    const cel = written(false) ?? written(true);
    return cel && bare(cel);
  }

  /** CEL for Host as the client sent it. */
  clientHost({ changed }: Moment): string {
    if (!changed?.(header('host'))) return 'request.host';
    if (!this.extractions.has(HOST_KEY)) this.extractions.set(HOST_KEY, { key: HOST_KEY });
    return SAVED_HOST;
  }

  /** Has the variables filter work the node out. With `isAddress`, routes can match it against networks. */
  storeNatively(node: Expression, origins: Origins, isAddress = false): Stored | undefined {
    if (!isKnownEarly(node) || sizeOf(node) > MOST_STORED_NODES) return undefined;
    const id = isAddress ? `address ${keyOf(node)}` : keyOf(node);
    if (this.native.has(id)) return this.native.get(id);
    const value = isCondition(node) ? choice(node, literal('1'), EMPTY) : node;
    const format = this.attempt(() => this.writeEarly(value, origins));
    const key = format === undefined ? undefined : this.names.take(nameFor(node));
    if (key && format) this.variables.push({ key, format, isAddress, extended: EXTENDED.test(format), origins });
    this.native.set(id, key ? { in: 'filterState', key } : undefined);
    return this.native.get(id);
  }

  storeInLua(node: Expression, needed: Condition = ALWAYS): Stored | undefined {
    const key = isKnownEarly(node) ? this.computeInLua(node, needed) : undefined;
    return key === undefined ? undefined : { in: 'metadata', key };
  }

  /** Takes back the variables that a failed attempt made. */
  attempt<Result>(write: () => Result | undefined): Result | undefined {
    const before = this.variables.length;
    const result = write();
    if (result !== undefined) return result;
    if (this.variables.length === before) return undefined;
    const dropped = new Set(this.variables.splice(before).map(({ key }) => key));
    for (const key of dropped) this.names.giveBack(key);
    for (const [id, stored] of this.native) if (stored && dropped.has(stored.key)) this.native.delete(id);
    for (const formats of this.formats.values()) formats.clear();
    return undefined;
  }

  private writeEarly(value: Value, origins: Origins): string | undefined {
    const cel = this.writer({ origins }, true, false);
    const pieces = piecesOf(value).map((piece) => {
      if (piece.kind === 'literal') return formatText(piece.text);
      // The condition of a flag is the very node that is being stored, so it must be written out.
      const flag = piece.kind === 'choice' && isEmpty(piece.otherwise) && keyOf(piece.then) === keyOf(literal('1'));
      const inverse = piece.kind === 'choice' && isEmpty(piece.then) && keyOf(piece.otherwise) === keyOf(literal('1'));
      const when = flag || inverse ? cel.condition(piece.when) : undefined;
      const written = flag || inverse ? when && `${bare(when)} ? ${flag ? "'1' : ''" : "'' : '1'"}` : undefined;
      return spell(piece, this.normalising).command ?? command(flag || inverse ? written : cel.value(piece));
    });
    return pieces.includes(undefined) ? undefined : pieces.join('');
  }

  private write(value: Value, moment: Moment, lua: boolean): string | undefined {
    const pieces = piecesOf(value).map((piece) => this.writePiece(piece, moment, lua));
    return pieces.includes(undefined) ? undefined : pieces.join('');
  }

  private writePiece(value: Value, moment: Moment, lua: boolean): string | undefined {
    if (value.kind === 'literal') return formatText(value.text);
    const fresh = !leavesOf(value).some((leaf) => moment.changed?.(leaf));
    const { changed, errorsAreEmpty, origins } = moment;
    const direct = fresh
      ? this.inline(value, { changed, inlineOnly: true, errorsAreEmpty, origins }, false)
      : undefined;
    if (direct !== undefined && direct.length <= LONGEST_INLINE) return direct;
    const stored = moment.inlineOnly ? undefined : this.store(value, moment.origins, lua);
    if (stored)
      return stored.in === 'metadata' ? fromMetadata(stored.key).command : `%FILTER_STATE(${stored.key}:PLAIN)%`;
    return direct ?? this.inline(value, moment, lua);
  }

  private inline(value: Value, moment: Moment, lua: boolean): string | undefined {
    if (sizeOf(value) > MOST_INLINE_NODES) return undefined;
    const spelled = moment.changed?.(value) ? undefined : spell(value, this.normalising).command;
    if (spelled !== undefined) return spelled;
    // Inline CEL cannot join strings, but commands can stand side by side.
    const runs = value.kind === 'choice' ? runsOf(value.then) : [];
    const whole = runs.length > 1 && !runs.every(isKnownEarly) ? undefined : this.oneCommand(value, moment, lua);
    if (whole || value.kind !== 'choice') return whole;
    const then = runs.length > 1 ? runs : piecesOf(value.then);
    const otherwise = piecesOf(value.otherwise);
    if (then.length + otherwise.length === 2 && (isEmpty(value.then) || isEmpty(value.otherwise))) return undefined;
    const pieces = [
      ...then.map((one) => choice(value.when, one, EMPTY)),
      ...otherwise.map((one) => choice(value.when, EMPTY, one)),
    ];
    const written = pieces.map((piece) => this.writePiece(piece, moment, lua));
    return written.includes(undefined) ? undefined : written.join('');
  }

  private oneCommand(value: Value, moment: Moment, lua: boolean): string | undefined {
    const cel = this.writer(moment, false, lua);
    return command(this.attempt(() => (moment.errorsAreEmpty ? cel.orEmpty(value) : cel.value(value))));
  }

  private store(node: Expression, origins: Origins, lua: boolean): Stored | undefined {
    return this.extract(node) ?? this.storeNatively(node, origins) ?? (lua ? this.storeInLua(node) : undefined);
  }

  private extract(node: Expression): Stored | undefined {
    const rewrite = hostExtraction(node);
    if (!rewrite) return undefined;
    const id = `${rewrite.substitution}\n${rewrite.pattern.regex}`;
    const { key } = entryOf(this.extractions, id, () => ({ key: this.names.take('from_host'), rewrite }));
    return { in: 'metadata', key };
  }

  private writer(moment: Moment, extended: boolean, lua: boolean): Cel {
    return new Cel({
      extended,
      normalising: this.normalising,
      isStale: (leaf) => moment.changed?.(leaf) ?? false,
      stored: (node) => {
        const stored = moment.inlineOnly ? undefined : this.store(node, moment.origins, lua);
        if (!stored) return undefined;
        const read = stored.in === 'metadata' ? metadataCel(stored.key) : `filter_state['${stored.key}']`;
        if (isCondition(node)) return `(${read} == ${stored.in === 'metadata' ? '' : 'b'}'1')`;
        return extended && stored.in === 'filterState' ? `string(${read})` : read;
      },
    });
  }
}

const EXTENDED = /Ascii\(\)|string\(| \+ /;

type Sort = 'early' | 'group' | undefined;
const sortOf = (piece: Value): Sort => (isKnownEarly(piece) ? 'early' : piece.kind === 'capture' ? 'group' : undefined);

/** The pieces of a value in runs that are read in one go: those known beforehand, and groups of a regex. */
function runsOf(value: Value): readonly Value[] {
  if (value.kind !== 'concat') return [value];
  const runs: Value[] = [];
  let run: Value[] = [];
  let sort: Sort;
  let waiting: Value[] = [];
  for (const piece of value.parts) {
    waiting.push(piece);
    if (piece.kind === 'literal') continue;
    const next = sortOf(piece);
    if (sort && sort !== next) runs.push(concat(...run));
    if (!next) runs.push(...waiting);
    else if (sort === next) run.push(...waiting);
    else run = waiting;
    sort = next;
    waiting = [];
  }
  if (sort) runs.push(concat(...run, ...waiting));
  else runs.push(...waiting);
  return runs;
}

const command = (cel: string | undefined): string | undefined => cel && `%CEL(${bare(cel)})%`;

const isOfAnswer = (leaf: Expression): boolean => leaf.kind === 'header' && leaf.of === 'answer';
const isKnownEarly = (node: Expression): boolean => !readsResponse(node) && !leavesOf(node).some(isOfAnswer);

/** A name that says what the variable is made of. */
export function nameFor(node: Expression): string {
  // A value that is there only sometimes is named for what it holds, and not for when.
  const given = node.kind === 'choice' && isEmpty(node.otherwise) ? [node.then] : [];
  const [leaf] = [...given, node].flatMap(leavesOf);
  const subject = node.kind === 'test' ? node.value : node;
  const stem =
    subject.kind === 'pair'
      ? subject.name
      : leaf?.kind === 'header'
        ? leaf.name
        : leaf?.kind === 'part'
          ? leaf.part
          : (leaf?.kind ?? 'value');
  const name = stem.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`).replace(/\W/g, '_');
  return isCondition(node) ? `${name}_matches` : name;
}
