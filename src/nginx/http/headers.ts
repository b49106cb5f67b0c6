// The headers that nginx adds to a response: add_header, expires, and those of the headers-more module.
import { NONE } from '../../model/collections.js';
import type { Directive } from '../../model/directive.js';
import type { Condition, Value } from '../../model/expression.js';
import { ALWAYS, and, not } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import type { HeaderEdit, Outcome, ResponseStep } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { choice, EMPTY, isEmpty, literal, part } from '../../model/values.js';
import { leavesOf } from '../../model/walk.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { HTTP_IF, keyword, list, oneOf, parseMs, words, Wrong } from '../keyword.js';
import type { Scope, Setting } from '../scope.js';
import type { Node } from '../syntax/tree.js';
import { mapResults, resultsOf } from '../variables/results.js';
import { passesServerHeader } from './proxy-settings.js';
import { charsetStep } from './types.js';
import type { Visit } from './visit.js';

interface Added {
  readonly name: string;
  readonly text: string;
  readonly always: boolean;
}

export function readHeaderName([name = '']: readonly string[]): string {
  if (!/^[\w!#%&'*+.^`|~-]+$/.test(name)) throw new Wrong(`"${name}" is not the name of a header`);
  return name;
}

function readAdded(args: readonly string[], node: Node): Added {
  const [, text = '', mode] = words(2, 3)(args, node);
  if (mode !== undefined && mode !== 'always')
    throw new Wrong(`"${mode}" should be "always", or quoted with the value`);
  // A value that spans lines in the file goes out folded, which HTTP no longer allows.
  return { name: readHeaderName(args), text: text.replace(/\s*\n\s*/g, ' ').trim(), always: mode !== undefined };
}

function readMore(args: readonly string[], node: Node): Added[] {
  return list(args, node).map((line) => {
    if (/^-|^[^:]*\*/.test(line)) throw new Wrong('options and wildcards cannot be carried over');
    const [, name = '', text = ''] = /^([^:]*):?\s*(.*)$/s.exec(line) ?? [];
    return { name: readHeaderName([name]), text: node.name === 'more_clear_headers' ? '' : text, always: true };
  });
}

const MORE = keyword(HTTP_IF, readMore, { computed: true, note: 'Without options or wildcards.' });

export const HEADERS = {
  add_header: keyword(HTTP_IF, readAdded, { computed: true }),
  add_header_inherit: keyword(HTTP_IF, oneOf('on', 'off', 'merge')),
  expires: keyword(HTTP_IF, words(1, 2), { note: 'Not with "modified" or a time of day.' }),
  more_set_headers: MORE,
  more_clear_headers: MORE,
};

const SUCCESSES = [200, 201, 204, 206, 301, 302, 303, 304, 307, 308];
const succeeded = (): Condition => equals(part('status'), ...SUCCESSES.map(String));

function addedIn(scope: Scope | undefined): readonly Setting<Added>[] {
  if (!scope) return [];
  if (!scope.peek(HEADERS.add_header).length && !scope.peek(HEADERS.add_header_inherit).length) return [];
  const [own, mode] = [scope.own(HEADERS.add_header), scope.get(HEADERS.add_header_inherit) ?? 'on'];
  return mode === 'off' || (mode === 'on' && own.length) ? own : [...own, ...addedIn(scope.parent)];
}

/** The lines that reach an error too. */
export const addedAlways = (scope: Scope): string[] =>
  addedIn(scope).flatMap(({ meaning: { name, text, always } }) => (always ? `${name}: ${text}` : []));

/** nginx holds one of each of these, or Envoy does. */
const SINGLE = /^(last-modified|etag|content-type|location|server|date)$/;
const FRAMING = /^(content-length|transfer-encoding|connection|keep-alive)$/;

function addHeader({ config }: Visit, { meaning, directive }: Setting<Added>, outcome: Outcome): HeaderEdit[] {
  const name = meaning.name.toLowerCase();
  const value = config.variables.text(meaning.text, directive);
  if (FRAMING.test(name) && !(name === 'content-length' && meaning.text === '0'))
    config.ledger.note([directive], NGINX.framing());
  if (FRAMING.test(name) || (isEmpty(value) && name !== 'last-modified' && name !== 'etag')) return [];
  const isTyped = outcome.kind !== 'respond' || outcome.headers.some(([own]) => own === name);
  if (name === 'content-type' && isTyped) config.ledger.note([directive], NGINX.oneContentType());
  const action = isEmpty(value) ? 'remove' : SINGLE.test(name) ? 'set' : 'add';
  return [editHeader(action, name, [directive], { value, when: meaning.always ? ALWAYS : succeeded() })];
}

/** Outer blocks first: this module's lines add up instead of hiding each other. */
function moreHeaders({ config }: Visit, scope: Scope): HeaderEdit[] {
  if (!scope.peek(MORE).length) return [];
  const settings = scope.chain.toReversed().flatMap((one) => one.written(MORE));
  return scope
    .use(settings)
    .flatMap(({ meaning, directive }) =>
      meaning.map(({ name, text }) =>
        editHeader(text ? 'set' : 'remove', name, [directive], { value: config.variables.text(text, directive) }),
      ),
    );
}

type Lifetime = Readonly<Record<'expires' | 'cache-control', Value>>;

function lifetimeOf(text: string): Lifetime | undefined {
  const both = (expires: Value, control: string): Lifetime => ({ expires, 'cache-control': literal(control) });
  if (text === 'off' || text === '') return both(EMPTY, '');
  if (text === 'epoch') return both(literal('Thu, 01 Jan 1970 00:00:01 GMT'), 'no-cache');
  if (text === 'max') return both(literal('Thu, 31 Dec 2037 23:55:55 GMT'), 'max-age=315360000');
  const ms = parseMs(text.replace(/^[+-]/, ''));
  if (ms === undefined) return undefined;
  const offsetSeconds = Math.floor(ms / 1000) * (text.startsWith('-') ? -1 : 1);
  const date: Value = { kind: 'time', format: '%a, %d %b %Y %H:%M:%S GMT', utc: true, offsetSeconds };
  return both(date, offsetSeconds < 0 ? 'no-cache' : `max-age=${offsetSeconds}`);
}

function expiry({ config }: Visit, lifetime: Value, origin: Directive): HeaderEdit[] {
  const headerOf = (value: Value, name: keyof Lifetime): Value => {
    const found = value.kind === 'literal' ? lifetimeOf(value.text) : undefined;
    if (!found) config.ledger.note([origin], NGINX.expiry());
    return found?.[name] ?? EMPTY;
  };
  return (['expires', 'cache-control'] as const).flatMap((name) => {
    const value = mapResults(lifetime, (result) => headerOf(result, name));
    const when = and(succeeded(), not(equals(value, '')));
    return isEmpty(value) ? [] : [editHeader('set', name, [origin], { value, when })];
  });
}

/** A header that the upstream's answer loses may still be read by those that are added, so it goes last. */
function readBeforeHiding(steps: readonly ResponseStep[], added: readonly HeaderEdit[]): readonly ResponseStep[] {
  if (!added.length) return steps;
  const read = new Set(
    added
      .flatMap(({ value }) => leavesOf(value))
      .flatMap((leaf) => (leaf.kind === 'header' && leaf.of === 'response' ? [leaf.name] : [])),
  );
  const late = steps.filter(
    (step): step is ResponseStep & HeaderEdit =>
      step.kind === 'header' && step.action === 'remove' && read.has(step.name),
  );
  const isHidden = (edit: HeaderEdit): boolean => late.some(({ name }) => name === edit.name);
  const replacing = (edit: HeaderEdit): HeaderEdit =>
    edit === added.find(({ name }) => name === edit.name)
      ? { ...edit, action: 'set', value: choice(edit.when, edit.value, EMPTY), when: ALWAYS }
      : edit;
  const edits = [
    ...added.filter((edit) => !isHidden(edit)),
    ...added.filter(isHidden).map(replacing),
    ...late.filter(({ name }) => !added.some((edit) => edit.name === name)),
  ];
  return [
    ...steps.filter((step) => !late.some((one) => one === step)),
    ...edits.map((edit) => ({ ...edit, on: 'all' as const })),
  ];
}

function addedHeaders(visit: Visit, scope: Scope, outcome: Outcome, ownName: boolean): HeaderEdit[] {
  return [
    ...(ownName ? [editHeader('set', 'server', [], { value: literal('nginx') })] : []),
    ...addedIn(scope).flatMap((setting) => addHeader(visit, setting, outcome)),
    ...moreHeaders(visit, scope),
  ];
}

export function responseHeaders(
  visit: Visit,
  scope: Scope,
  outcome: Outcome,
  earlier: readonly ResponseStep[],
  then: (steps: readonly ResponseStep[]) => Program,
): Program {
  const { config } = visit;
  const ownName = outcome.kind !== 'forward' && passesServerHeader(config, config.top);
  const adds = ownName || scope.nearest(HEADERS.add_header, HEADERS.add_header_inherit, MORE);
  const added = adds ? addedHeaders(visit, scope, outcome, ownName) : NONE;
  const charset = outcome.kind === 'forward' ? charsetStep(scope) : NONE;
  const steps = charset.length ? [...earlier, ...charset] : earlier;
  const expires = scope.find(HEADERS.expires);
  if (!expires) return then(readBeforeHiding(steps, added));
  const lifetime = config.variables.text(expires.meaning.join(' '), expires.directive);
  const go = (value: Value): Program =>
    then(readBeforeHiding(steps, [...expiry(visit, value, expires.directive), ...added]));
  return resultsOf(lifetime).some(({ kind }) => kind === 'variable')
    ? [{ kind: 'resolve', value: lifetime, then: go, origins: [] }]
    : go(lifetime);
}
