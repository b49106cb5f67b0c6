// What matches and conversions mean on actual text. Constant folding and the evaluator both rest on this.
import { RE2JS } from 're2js';
import type { Conversion, Match, PairValue, Regex, Template } from './expression.js';
import { inNetworks, isIpAddress } from './network.js';
import { remembering } from './remember.js';

const compile = remembering((regex: Regex) =>
  RE2JS.compile(regex.source, regex.ignoreCase ? RE2JS.CASE_INSENSITIVE : 0),
);

export function escapeRegex(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** The groups of the first match, from 0. */
export function search(regex: Regex, text: string): string[] | undefined {
  const matcher = compile(regex).matcher(text);
  if (!matcher.find()) return undefined;
  return Array.from({ length: matcher.groupCount() + 1 }, (_, group) => matcher.group(group) ?? '');
}

export function lowerAscii(text: string): string {
  return text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

/** Lowering asks whether each regex matches nothing, and compiling thousands of them for that takes long. */
const NEEDS_A_CHARACTER = /^\^?[\w/](?![?*{])[^|]*$/;

export function matchesText(match: Match, text: string): boolean {
  switch (match.kind) {
    case 'regex':
      if (text === '' && NEEDS_A_CHARACTER.test(match.regex.source)) return false;
      return compile(match.regex).matcher(text).find();
    case 'range':
      if (match.lenient && text) return matchesText({ ...match, lenient: false }, /^\+?(-?\d+)/.exec(text)?.[1] ?? '0');
      return /^-?\d+$/.test(text) && Number(text) >= match.min && Number(text) <= match.max;
    case 'network':
      return inNetworks(match.lenient ? text.replace(/^([\d.]+):\d*$/, '$1') : text, match.networks);
    default: {
      const subject = match.ignoreCase ? lowerAscii(text) : text;
      return match.texts.some((wanted) => COMPARE[match.kind](subject, match.ignoreCase ? lowerAscii(wanted) : wanted));
    }
  }
}

const COMPARE = {
  equals: (subject: string, wanted: string) => subject === wanted,
  prefix: (subject: string, wanted: string) => subject.startsWith(wanted),
  suffix: (subject: string, wanted: string) => subject.endsWith(wanted),
  contains: (subject: string, wanted: string) => subject.includes(wanted),
};

export function listItems(text: string): string[] {
  return text.split(',').map((item) => item.trim());
}

/** Every value that the pair's name has in the text. */
export function pairValues(pair: Omit<PairValue, 'input'>, text: string): string[] {
  const start = `${pair.name}=`;
  return text
    .split({ '; ': /;[ \t]*/, ';, ': /[;,][ \t]*/, '&': /&/, '&;?': /[&;?]/ }[pair.separators])
    .map((piece) => (pair.separators === ';, ' ? piece.replace(/ *= */, '=').trimEnd() : piece))
    .filter((piece) => matchesText({ kind: 'prefix', texts: [start], ignoreCase: pair.ignoreCase }, piece))
    .map((piece) => piece.slice(start.length));
}

function percentEncode(text: string, unsafe: RegExp): string {
  return text.replace(unsafe, (character) =>
    Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}

/** Escapes only what cannot stand in a path: controls, space, the signs that no URL allows there, and all that is not ASCII. */
export function escapePath(text: string): string {
  return percentEncode(text, /[^!-~]|["#%<>?\\^`{|}]/gu);
}

export function urlDecode(text: string): string {
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}

export function fill(template: Template, groups: readonly string[]): string {
  return template.map((piece) => (typeof piece === 'number' ? (groups[piece] ?? '') : piece)).join('');
}

function substitute(regex: Regex, template: Template, all: boolean, text: string): string {
  const matcher = compile(regex).matcher(text);
  let [result, rest] = ['', 0];
  while (matcher.find()) {
    const groups = Array.from({ length: matcher.groupCount() + 1 }, (_, group) => matcher.group(group) ?? '');
    result += text.slice(rest, matcher.start()) + fill(template, groups);
    rest = matcher.end();
    if (!all) break;
  }
  return result + text.slice(rest);
}

const nth = (pieces: readonly string[], index: number): string => pieces.at(index > 0 ? index - 1 : index) ?? '';

export function convertText(conversion: Conversion, text: string): string {
  switch (conversion.kind) {
    case 'lower':
      return lowerAscii(text);
    case 'upper':
      return text.replace(/[a-z]+/g, (letters) => letters.toUpperCase());
    case 'length':
      return String(Buffer.byteLength(text));
    case 'base64':
      return Buffer.from(text).toString('base64');
    case 'urlDecode':
      return urlDecode(text);
    case 'urlEncode':
      return percentEncode(text, /[^\w.~-]/gu);
    case 'escapePath':
      return escapePath(text);
    case 'dropPrefix':
      return text.slice(conversion.length);
    case 'field': {
      const pieces = text.split(new RegExp([...conversion.delimiters].map(escapeRegex).join('|')));
      return nth(conversion.skipEmpty ? pieces.filter(Boolean) : pieces, conversion.index);
    }
    case 'item':
      return nth(listItems(text), conversion.index);
    case 'substitute':
      return substitute(conversion.regex, conversion.template, conversion.all, text);
    case 'rewriteItems':
      return text.replace(/[^,\s](?:[^,]*[^,\s])?/g, (item) => {
        const groups = search(conversion.regex, item);
        return groups ? fill(conversion.template, groups) : item;
      });
    case 'lastAddress': {
      let found = '';
      for (const item of listItems(text).filter(Boolean).reverse()) {
        const address = item.replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2');
        if (!isIpAddress(address)) break;
        found = address;
        if (!inNetworks(address, conversion.skipped)) break;
      }
      return found;
    }
  }
}
