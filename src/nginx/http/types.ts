// Content types: by extension, by default, and with a character set.
import type { Origins } from '../../model/directive.js';
import type { Row, Value } from '../../model/expression.js';
import { not } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import type { ResponseStep, ServeFile } from '../../model/rule.js';
import { equals } from '../../model/tests.js';
import { escapeRegex } from '../../model/text.js';
import { literal, lookup, part } from '../../model/values.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { once } from '../config.js';
import { always, fixedWord, HTTP, HTTP_IF, keyword, list, word, Wrong } from '../keyword.js';
import { originsOf, type Scope } from '../scope.js';
import type { Node } from '../syntax/tree.js';
import { URI } from '../variables/state.js';
import { HEADERS } from './headers.js';
import { headOf } from './locations.js';
import type { Visit } from './visit.js';

function readTypes(_args: readonly string[], { rows }: Node): [extension: string, type: string][] {
  if (!rows) throw new Wrong('it needs a block');
  // `types { include mime.types; }` has a table inside a table.
  return rows.flatMap((row) =>
    row.rows
      ? readTypes([], row)
      : row.missing
        ? []
        : row.args.map((extension): [string, string] => [extension.toLowerCase(), row.name]),
  );
}

export const TYPES = {
  types: keyword(HTTP, readTypes),
  default_type: keyword(HTTP, word),
  charset: keyword(HTTP_IF, fixedWord),
  charset_types: keyword(HTTP, list),
  source_charset: keyword(HTTP_IF, word, always(NGINX.recoding())),
};

const BUILT_IN: readonly [string, string][] = [
  ['html', 'text/html'],
  ['gif', 'image/gif'],
  ['jpg', 'image/jpeg'],
];
const TEXT_TYPES = ['text/xml', 'text/plain', 'text/vnd.wap.wml', 'application/javascript', 'application/rss+xml'];

function charsetOf(scope: Scope): { name: string; types: readonly string[]; origins: Origins } | undefined {
  const charset = scope.find(TYPES.charset);
  if (!charset || charset.meaning === 'off') return undefined;
  scope.accept(TYPES.source_charset);
  const lists = scope.all(TYPES.charset_types);
  const types = lists.length ? lists.flatMap(({ meaning }) => meaning) : TEXT_TYPES;
  return { name: charset.meaning, types: ['text/html', ...types], origins: originsOf(charset, ...lists) };
}

export type Typing = Pick<ServeFile, 'types' | 'defaultType'>;

const typingIn = once((_, scope: Scope): Typing => {
  const charset = charsetOf(scope);
  const named = (type: string): string =>
    charset?.types.some((one) => one === type || one === '*') && !type.includes('charset=')
      ? `${type}; charset=${charset.name}`
      : type;
  const tables = scope.all(TYPES.types);
  const rows = tables.length ? tables.flatMap(({ meaning }) => meaning) : BUILT_IN;
  return {
    types: new Map(rows.map(([extension, type]) => [extension, named(type)])),
    defaultType: named(scope.get(TYPES.default_type) ?? 'text/plain'),
  };
});

export function typingOf({ config }: Visit, scope: Scope): Typing {
  return typingIn(config, scope.nearest(...Object.values(TYPES)) ?? config.top);
}

export function typeOfPath({ types, defaultType }: Typing, path: string): string {
  return types.get(/[^/]\.([^./]+)$/.exec(path)?.[1]?.toLowerCase() ?? '') ?? defaultType;
}

/** An upstream's text gets the character set too, unless it names one or is a redirect. */
export function charsetStep(scope: Scope): ResponseStep[] {
  const charset = charsetOf(scope);
  if (!charset) return [];
  const types = charset.types.includes('*') ? '[^;]+' : [...new Set(charset.types)].map(escapeRegex).join('|');
  const rewrites = [
    { regex: { source: `^(${types})$`, ignoreCase: true }, to: [1, literal(`; charset=${charset.name}`)] },
  ];
  return [
    {
      kind: 'rewriteHeader',
      name: 'content-type',
      unit: 'line',
      rewrites,
      when: not(equals(part('status'), '301', '302')),
      origins: charset.origins,
      on: 'upstream',
    },
  ];
}

const USUAL_EXTENSIONS = ['html', 'txt', 'json', 'xml', 'js', 'css'];

/** nginx types the text of a `return` as it would a file of that name. A whole table of types would drown the route. */
export function withTextType(visit: Visit, scope: Scope, origins: Origins, then: (type: Value) => Program): Program {
  const typing = typingOf(visit, scope);
  const { types, defaultType } = typing;
  const typeOf = (path: string): string => typeOfPath(typing, path);
  const isReplaced = scope.peek(HEADERS.add_header).some(({ meaning }) => /^content-type$/i.test(meaning.name));
  const head = headOf(scope);
  const go = (uri: Value): Program => {
    if (uri.kind === 'literal' || isReplaced) return then(literal(typeOf(uri.kind === 'literal' ? uri.text : '')));
    const others = [...types].filter(([, type]) => type !== defaultType);
    if (others.length && head?.kind === 'prefix' && !head.text.endsWith('/')) {
      visit.config.ledger.note(origins, NGINX.oneType(typeOf(head.text)));
      return then(literal(typeOf(head.text)));
    }
    const listed =
      others.length > USUAL_EXTENSIONS.length
        ? others.filter(([extension]) => USUAL_EXTENSIONS.includes(extension))
        : others;
    if (listed !== others) visit.config.ledger.note(origins, NGINX.fewTypes());
    const rows = listed.map(([extension, type]): Row => ({
      // A dot that starts a name starts no extension.
      match: { kind: 'regex', regex: { source: `[^/]\\.${escapeRegex(extension)}$`, ignoreCase: true } },
      value: literal(type),
    }));
    return then(lookup(uri, rows, literal(defaultType)));
  };
  return [{ kind: 'resolve', value: URI, then: go, origins: [] }];
}
