// What nginx changes in an upstream's answer: hidden headers, Location and Refresh, and cookies.
import type { Directive, Origins } from '../../model/directive.js';
import type { Regex, Value } from '../../model/expression.js';
import { groupCount, groupSource } from '../../model/groups.js';
import { ALWAYS } from '../../model/logic.js';
import { tokensOf } from '../../model/regex-tokens.js';
import type { HeaderEdit, HeaderRewrite, ResponseStep } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { escapeRegex } from '../../model/text.js';
import { capture, EMPTY, header, literal, piecesOf, variable } from '../../model/values.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { HTTP, keyword, list, words, Wrong } from '../keyword.js';
import { originsOf, type Scope, type Setting } from '../scope.js';
import { tildeRegex } from '../variables/patterns.js';
import { headOf } from './locations.js';
import { MODULES, passesServerHeader, type Module } from './proxy-settings.js';
import type { Pass } from './proxy-target.js';
import { splitUrl } from './proxy-url.js';
import { ownOrigin } from './redirects.js';
import { requestText, type Visit } from './visit.js';

type Rule = HeaderRewrite['rewrites'][number];
type Written = Setting<readonly string[]>;

const rule = (...alone: readonly string[]) =>
  keyword(HTTP, (args, node) => {
    if (words(1, 2)(args, node).length === 1 && !alone.includes(args[0] ?? ''))
      throw new Wrong('it needs a replacement');
    return args;
  });

/** Each has the prefix `proxy_`. */
export const PROXY_REWRITES = {
  redirect: rule('off', 'default'),
  cookie_path: rule('off'),
  cookie_domain: rule('off'),
  cookie_flags: keyword(HTTP, list),
};

const hiding = (name: string, origins: Origins = []): ResponseStep & HeaderEdit => ({
  ...editHeader('remove', name, origins),
  on: 'upstream',
});
const ACCELERATION = ['redirect', 'buffering', 'expires', 'limit-rate', 'charset'].map((name) =>
  hiding(`x-accel-${name}`),
);
const HIDDEN = { proxy: [...ACCELERATION, hiding('x-pad')], grpc: ACCELERATION };

const OWN_NAME: ResponseStep = { ...editHeader('set', 'server', [], { value: literal('nginx') }), on: 'upstream' };

function hiddenHeaders({ config }: Visit, scope: Scope, module: Module): readonly ResponseStep[] {
  const { pass_header, hide_header } = MODULES[module];
  const isOwnName = passesServerHeader(config, config.top);
  if (!isOwnName && !scope.nearest(pass_header, hide_header)) return HIDDEN[module];
  const passed = scope.all(pass_header).map(({ meaning }) => meaning);
  const hidden = [
    ...HIDDEN[module],
    ...scope.all(hide_header).map(({ meaning, directive }) => hiding(meaning, [directive])),
  ].filter(({ name }) => !passed.includes(name) && name !== 'server');
  return isOwnName && !passed.includes('server') ? [...hidden, OWN_NAME] : hidden;
}

export function upstreamSteps(visit: Visit, scope: Scope, pass: Pass): readonly ResponseStep[] {
  const hidden = hiddenHeaders(visit, scope, pass.module);
  return pass.module === 'proxy' ? hidden.concat(redirects(visit, scope, pass), cookies(visit, scope)) : hidden;
}

function stepOf(name: string, rewrites: readonly Rule[], settings: readonly Written[]): ResponseStep[] {
  return rewrites.length
    ? [
        {
          kind: 'rewriteHeader',
          name,
          unit: 'line',
          rewrites,
          when: ALWAYS,
          origins: originsOf(...settings),
          on: 'upstream',
        },
      ]
    : [];
}

const isOff = (settings: readonly Written[]): boolean =>
  settings.some(({ meaning }) => meaning.length === 1 && meaning[0] === 'off');

/** The replacement, with the regex's groups counted from `offset`. */
function replacementOf(
  visit: Visit,
  text: string,
  origin: Directive,
  names: ReadonlyMap<string, number>,
  offset: number,
): (Value | number)[] {
  if (!text.includes('$')) return [literal(text)];
  const value = requestText(visit, text, origin, (piece) => {
    const number =
      piece.kind === 'group' ? piece.number : piece.kind === 'variable' ? names.get(piece.name) : undefined;
    return number === undefined ? undefined : variable(`group ${number}`);
  });
  return piecesOf(value).map((piece) =>
    piece.kind === 'variable' && piece.name.startsWith('group ') ? Number(piece.name.slice(6)) + offset : piece,
  );
}

/** Text to be replaced, as the source of a regex. */
function fixedSource(visit: Visit, text: string, origin: Directive): string {
  if (!text.includes('$')) return escapeRegex(text);
  const pieces = piecesOf(requestText(visit, text, origin));
  if (pieces.some(({ kind }) => kind !== 'literal')) visit.config.ledger.note([origin], NGINX.anyHostPart());
  return pieces.map((piece) => (piece.kind === 'literal' ? escapeRegex(piece.text) : '[^/;]*')).join('');
}

function regexOf(
  { config }: Visit,
  pattern: string,
  origin: Directive,
  ignoreCase = false,
): { regex?: Regex; names: Map<string, number> } {
  const written = tildeRegex(pattern) ?? { source: pattern, ignoreCase };
  const search = config.patterns.search(
    { ...written, ignoreCase: ignoreCase || written.ignoreCase },
    header('location', 'response'),
    origin,
  );
  if (!search.regex) config.ledger.note([origin], NGINX.group());
  const numbers = search.names.map((name) => [name, search.raw(name)] as const);
  return {
    regex: search.regex,
    names: new Map(numbers.flatMap(([name, value]) => (value.kind === 'capture' ? [[name, value.group]] : []))),
  };
}

/** Host without its port. nginx also puts it in lower case, which means the same in a URL and would need a script. */
const HOST_AS_SENT = capture(header('host'), { source: '^(\\[.*\\]|[^:]*)', ignoreCase: false }, 1);

/** A block inherits even the default rule, so that is made from the outermost fixed URL, or the one beside `default`. */
function defaultRedirect(scope: Scope, directive: Directive): Redirect[] {
  const holder = scope.nearest(PROXY_REWRITES.redirect);
  const fixedUrl = (one: Scope): string | undefined =>
    one.written(MODULES.proxy.pass).find(({ meaning }) => !meaning.includes('$'))?.meaning;
  const location = holder ?? scope.chain.findLast(fixedUrl) ?? scope;
  const written = fixedUrl(location) ?? '';
  const url = splitUrl(literal(written), 'proxy', () => false);
  if (url?.authority.kind !== 'literal' || url.uri.kind !== 'literal') return [];
  if (!url.uri.text) return [{ pattern: `${written}/`, text: '/', directive }];
  return [{ pattern: written, text: headOf(location)?.text ?? '/', directive }];
}

interface Redirect {
  readonly pattern: string;
  readonly text: string;
  readonly directive: Directive;
}

const NO_NAMES: ReadonlyMap<string, number> = new Map();

/** `lead` is a group that stands before the URL. */
function redirectRule(
  visit: Visit,
  scope: Scope,
  { pattern, text, directive }: Redirect,
  lead: string,
): Rule | undefined {
  const offset = lead ? 1 : 0;
  const start = (isRelative: boolean): readonly (Value | number)[] =>
    lead ? [1] : isRelative ? piecesOf(ownOrigin(visit, scope, HOST_AS_SENT)) : [];
  if (!pattern.startsWith('~')) {
    const regex = { source: `^${lead}${fixedSource(visit, pattern, directive)}(.*)$`, ignoreCase: false };
    return {
      regex,
      to: start(text.startsWith('/')).concat(replacementOf(visit, text, directive, NO_NAMES, offset), 1 + offset),
    };
  }
  const { regex, names } = regexOf(visit, pattern, directive);
  if (!regex) return undefined;
  const source = lead ? `^${lead}${embed(regex, '')}` : regex.source;
  const to = replacementOf(visit, text, directive, names, offset);
  const first = typeof to[0] === 'number' ? groupSource(regex, to[0] - offset) : text;
  return { regex: { ...regex, source }, to: [...start(/^\\?\//.test(first ?? '')), ...to] };
}

function redirects(visit: Visit, scope: Scope, pass: Pass): ResponseStep[] {
  const settings = scope.all(PROXY_REWRITES.redirect);
  if (isOff(settings)) return [];
  const pairs = settings.length
    ? settings.flatMap(({ meaning: [pattern = '', text], directive }) =>
        text === undefined ? defaultRedirect(scope, directive) : [{ pattern, text, directive }],
      )
    : defaultRedirect(scope, pass.setting.directive);
  const rulesFor = (lead: string): Rule[] =>
    pairs.map((pair) => redirectRule(visit, scope, pair, lead)).filter((rule) => rule !== undefined);
  const isExplicit = settings.some(({ meaning }) => meaning.length === 2);
  const ofLocation = stepOf('location', rulesFor(''), settings);
  return isExplicit ? [...ofLocation, ...stepOf('refresh', rulesFor('(.*?(?i:url=))'), settings)] : ofLocation;
}

/** A regex for a whole value, as part of one for the line around it. The value ends at `stop`, if there is one. */
function embed({ source }: Regex, stop: string): string {
  const any = stop ? `[^${stop}]` : '.';
  const confined = (token: string): string =>
    token === '.' ? any : token.startsWith('[^') ? `${token.slice(0, -1)}${stop}]` : token;
  const inner = tokensOf(source)
    .filter((token) => token !== '^' && token !== '$')
    .map(confined)
    .join('');
  return `${source.startsWith('^') ? '' : `${any}*?`}(?:${inner})${/[^\\]\$$/.test(source) ? '' : `${any}*`}`;
}

function cookieAttribute(visit: Visit, attribute: 'path' | 'domain', settings: readonly Written[]): ResponseStep[] {
  if (!settings.length || isOff(settings)) return [];
  const lead = `^(.*?;\\s*(?i:${attribute})=)`;
  const isDomain = attribute === 'domain';
  const rules = settings.flatMap(({ meaning: [pattern = '', text = ''], directive }): Rule[] => {
    if (pattern.startsWith('~')) {
      const { regex, names } = regexOf(visit, pattern, directive, isDomain);
      if (!regex) return [];
      const to = [1, ...replacementOf(visit, text, directive, names, 1), groupCount(regex) + 2];
      return [{ regex: { ...regex, source: `${lead}${embed(regex, ';')}(;.*|)$` }, to }];
    }
    if (!isDomain) {
      const regex = { source: `${lead}${fixedSource(visit, pattern, directive)}(.*)$`, ignoreCase: false };
      return [{ regex, to: [1, ...replacementOf(visit, text, directive, new Map(), 1), 2] }];
    }
    // A leading dot of the cookie's domain stays.
    const source = `${lead.slice(0, -1)}\\.?)${fixedSource(visit, pattern.replace(/^\./, ''), directive)}(;.*|)$`;
    return [
      {
        regex: { source, ignoreCase: true },
        to: [1, ...replacementOf(visit, text.replace(/^\./, ''), directive, new Map(), 1), 2],
      },
    ];
  });
  return stepOf('set-cookie', rules, settings);
}

const FLAGS = { secure: 'Secure', httponly: 'HttpOnly', samesite: 'SameSite' };

/** The first rule whose name fits decides all three flags. */
function cookieFlags(visit: Visit, settings: readonly Written[]): ResponseStep[] {
  if (!settings.length || isOff(settings)) return [];
  const computed = settings.filter(({ meaning }) => meaning.slice(1).some((word) => word.includes('$')));
  visit.config.ledger.note(originsOf(...computed), NGINX.fixedOnly());
  return Object.entries(FLAGS).flatMap(([flag, spelt]) => {
    const wordOf = ({ meaning }: Written): string | undefined =>
      meaning.slice(1).find((one) => one.toLowerCase().replace(/^no|=.*/g, '') === flag);
    const rules = settings.slice(0, settings.findLastIndex(wordOf) + 1).flatMap((setting): Rule[] => {
      const [pattern = ''] = setting.meaning;
      const regex = pattern.startsWith('~')
        ? regexOf(visit, pattern, setting.directive, true).regex
        : { source: `^${fixedSource(visit, pattern, setting.directive)}$`, ignoreCase: true };
      if (!regex) return [];
      const [name, word] = [embed(regex, '=;'), wordOf(setting)?.toLowerCase()];
      const value = word?.split('=')[1]?.replace(/^./, (letter) => `=${letter.toUpperCase()}`) ?? '';
      const added = word && !word.startsWith('no') ? literal(`; ${spelt}${value}`) : EMPTY;
      const replace: Rule = {
        regex: { source: `^(${name}=.*?);\\s*${flag}(?:=[^;]*)?(;.*|)$`, ignoreCase: true },
        to: [1, added, groupCount(regex) + 2],
      };
      return [...(word ? [replace] : []), { regex: { source: `^(${name}=.*)$`, ignoreCase: true }, to: [1, added] }];
    });
    return stepOf('set-cookie', rules, settings);
  });
}

function cookies(visit: Visit, scope: Scope): ResponseStep[] {
  return [
    ...cookieAttribute(visit, 'domain', scope.all(PROXY_REWRITES.cookie_domain)),
    ...cookieAttribute(visit, 'path', scope.all(PROXY_REWRITES.cookie_path)),
    ...cookieFlags(visit, scope.all(PROXY_REWRITES.cookie_flags)),
  ];
}
