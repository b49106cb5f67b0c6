// What a value or a condition of a flat rule comes to for one request.
import { createHash } from 'node:crypto';
import {
  basicCredentials,
  headerValues,
  partOf,
  type HeaderLines,
  type Request,
  type Response,
  type World,
} from './evaluate-request.js';
import type { Condition, HeaderValue, Test, User, Value } from './expression.js';
import { convertText, listItems, matchesText, pairValues, search } from './text.js';

export interface Scope {
  readonly request: Request;
  readonly world: World;
  /** The answer to the rule's `ask` step. */
  readonly answer?: HeaderLines;
  readonly response?: Response & { readonly fromUpstream: boolean };
  /** Hears, in a sentence, of each thing that had to be assumed. */
  readonly assume: (assumption: string) => void;
}

/** Stands in a text for what only a running proxy knows. */
const placeholder = (name: string): string => `‹${name}›`;
export const hasPlaceholder = (text: string): boolean => text.includes('‹');

function linesOf({ of, name }: HeaderValue, scope: Scope): string[] {
  const lines = of === 'response' ? scope.response?.headers : of === 'answer' ? scope.answer : scope.request.headers;
  return headerValues(lines ?? [], name);
}

export function valueOf(value: Value, scope: Scope): string {
  switch (value.kind) {
    case 'literal':
      return value.text;
    case 'part':
      if (value.part === 'status' && scope.response) return String(scope.response.status);
      return partOf(scope.request, value.part) ?? placeholder(value.part);
    case 'measure':
      return placeholder(value.measure);
    case 'time':
      return placeholder('time');
    case 'header':
      return value.lines === 'all' ? linesOf(value, scope).join(',') : (linesOf(value, scope)[0] ?? '');
    case 'pair':
      return pairValues(value, valueOf(value.input, scope)).at(value.pick === 'first' ? 0 : -1) ?? '';
    case 'concat':
      return value.parts.map((piece) => valueOf(piece, scope)).join('');
    case 'capture':
      return search(value.regex, valueOf(value.input, scope))?.[value.group] ?? '';
    case 'convert': {
      const input = valueOf(value.input, scope);
      return hasPlaceholder(input) ? input : convertText(value.conversion, input);
    }
    case 'choice':
      return valueOf(holds(value.when, scope) ? value.then : value.otherwise, scope);
    case 'lookup': {
      const input = valueOf(value.input, scope);
      return valueOf(value.rows.find((row) => matchesText(row.match, input))?.value ?? value.fallback, scope);
    }
    case 'variable':
    case 'unknown':
      return placeholder('unknown');
  }
}

export function holds(condition: Condition, scope: Scope): boolean {
  switch (condition.kind) {
    case 'constant':
      return condition.holds;
    case 'and':
      return condition.operands.every((operand) => holds(operand, scope));
    case 'or':
      return condition.operands.some((operand) => holds(operand, scope));
    case 'not':
      return !holds(condition.operand, scope);
    case 'test':
      return passes(condition, scope);
    case 'present': {
      const { value } = condition;
      return (
        (value.kind === 'header' ? linesOf(value, scope) : pairValues(value, valueOf(value.input, scope))).length > 0
      );
    }
    case 'connection':
      return scope.request.connection?.[condition.fact] ?? false;
    case 'fromUpstream':
      return scope.response?.fromUpstream ?? false;
    case 'authenticated':
      return isAuthenticated(condition.users, scope);
    case 'exists': {
      const path = valueOf(condition.path, scope);
      const kind = scope.world.kindOfFile?.(path);
      if (!kind) scope.assume(`${path} does not exist`);
      return condition.as === 'any' ? kind !== undefined : kind === condition.as;
    }
    case 'serversUp': {
      const { pool } = condition;
      if (!scope.world.isDown) scope.assume(`the servers of ${pool.name} are up`);
      const active = pool.servers.filter(({ backup }) => !backup).length;
      return (scope.world.isDown?.(pool) ? 0 : active || pool.servers.length) >= condition.atLeast;
    }
    case 'share': {
      const inside = condition.percent >= 50;
      scope.assume(`the request falls ${inside ? 'inside' : 'outside'} a share of ${condition.percent}%`);
      return inside;
    }
    case 'unknown':
      return false;
  }
}

function passes({ value, match, each }: Test, scope: Scope): boolean {
  const subjects = each ? occurrencesOf(value, scope) : [valueOf(value, scope)];
  const passed = subjects.some((subject) => matchesText(match, subject));
  const unsure = subjects.find(hasPlaceholder);
  if (unsure) scope.assume(`a test of ${unsure} ${passed ? 'holds' : 'fails'}`);
  return passed;
}

function occurrencesOf(value: Value, scope: Scope): string[] {
  if (value.kind === 'pair') return pairValues(value, valueOf(value.input, scope));
  if (value.kind === 'header' && !linesOf(value, scope).length) return [];
  return listItems(valueOf(value, scope));
}

function isAuthenticated(users: readonly User[], scope: Scope): boolean {
  const credentials = basicCredentials(scope.request);
  const user = users.find(({ name }) => name === credentials?.user);
  if (!credentials || !user) return false;
  if (user.scheme === 'plain') return user.secret === credentials.password;
  if (user.scheme === 'sha1' || user.scheme === 'ssha') {
    const stored = Buffer.from(user.secret, 'base64');
    const digest = createHash('sha1').update(credentials.password).update(stored.subarray(20)).digest();
    return digest.equals(stored.subarray(0, 20));
  }
  scope.assume(`the password of ${user.name} is right: its hash is not checked here`);
  return true;
}
