// Once the model is built: the verdicts of the lines that nothing read, and the notices about dead configuration.
import { suggest } from '../input/spelling.js';
import type { Directive } from '../model/directive.js';
import { SYNTAX } from '../report/catalogue/haproxy-syntax.js';
import type { Finding } from '../report/finding.js';
import type { Configuration } from './configuration.js';
import { keywordsOf } from './directives.js';
import { rowOf } from './keyword.js';
import type { Line, Section } from './syntax/section.js';
import { OTHER_SECTIONS } from './unsupported.js';

function isJudged({ ledger }: Configuration, { directive }: Line): boolean {
  const entry = ledger.entries.get(directive);
  return Boolean(entry?.carried || entry?.findings.length);
}

/** Settings that are read only for a server that is there, each with the options that make a server need it. */
const SERVER_SETTINGS: readonly (readonly [key: RegExp, options: RegExp])[] = [
  [/check|chk/, /^(check|track)$/],
  [/cookie/, /^(cookie|dynamic)$/],
  [/^(timeout queue|fullconn)$/, /^(max|min)conn$/],
  [/^(server|server-template|default-server|hash-type)$/, /^/],
];

/** The lost server, if any, that would have used the line. */
function lostUser(config: Configuration, { key, section }: Line): Directive | undefined {
  const [, options] = SERVER_SETTINGS.find(([keys]) => keys.test(key)) ?? [];
  const needs = (backend: Section): boolean =>
    backend.lineage.includes(section) &&
    backend
      .all('server', 'server-template', 'default-server', 'cookie')
      .some(({ args }) => args.some((word) => options?.test(word)));
  return options && [...config.stalled].find(([backend]) => needs(backend))?.[1];
}

/** The lines that send traffic to a backend that is in none of the files. */
const toMissingBackends = (config: Configuration): readonly Line[] =>
  config.once(config, 'to missing backends', () =>
    [...config.live]
      .flatMap((section) => (section.isFrontend ? section.own('use_backend', 'default_backend') : []))
      .filter((line) => config.isLost(line) && /^[\w.:-]+$/.test(line.args[0] ?? ''))
      .filter(({ args: [name = ''] }) => !config.find('backend', name)),
  );

/** Rules on the request run before there is a backend. */
const REQUEST_RULE = /^(http-request|tcp-request (con|ses)|use_backend|default_backend|redirect)/;

/** The line is known and its section is in use, yet building the model never needed it. */
function noteIdle(config: Configuration, line: Line): void {
  const { key, args, directive } = line;
  if (key === 'acl') {
    config.note(line, SYNTAX.unusedAcl());
    config.ledger.notice(SYNTAX.deadAcl(args[0] ?? '', /\bmap\w*\(([^,)]+)/.exec(args[1] ?? '')?.[1]), directive);
    return;
  }
  const cause = lostUser(config, line);
  if (cause) return config.note(line, SYNTAX.serverless(cause));
  const missing = toMissingBackends(config).find(({ section }) => section.lineage.includes(line.section));
  if (missing && !REQUEST_RULE.test(key)) return config.note(line, SYNTAX.forMissingBackend(missing.directive));
  config.note(line, SYNTAX.noEffect());
  const isRule = REQUEST_RULE.test(key) || /^(http-response|use-|server)/.test(key);
  if (isRule && line.section.kind !== 'defaults') config.ledger.notice(SYNTAX.deadRule(), directive);
}

function judgeLine(config: Configuration, line: Line, known: readonly string[]): void {
  const { keyword, key, negated } = line;
  if (keyword?.fixed && keyword.finding) config.note(line, negated ? SYNTAX.switchedOff() : keyword.finding);
  else if (
    !keyword &&
    !config.ledger.entries.get(line.directive)?.findings.some(({ code }) => code.endsWith('-action'))
  )
    config.note(line, SYNTAX.unknown(key, suggest(key, known)));
  else if (!isJudged(config, line)) noteIdle(config, line);
}

function noteAll(config: Configuration, section: Section, finding: Finding): void {
  const lines = section.lines.filter((line) => !isJudged(config, line));
  config.ledger.note([section.directive, ...lines.map(({ directive }) => directive)], finding);
}

/** An SPOE filter's own file names the backend of its agents. */
function mayHoldAgents(config: Configuration, section: Section): boolean {
  const hasAgent = config.anyLine('has agent', ({ key }) => key === 'filter spoe');
  return hasAgent && section.isBackend && section.last('mode')?.args[0] !== 'http';
}

/** Whether a rule that could not be carried over, or a server that was lost, names it. */
function isMentioned(config: Configuration, { kind, name }: Section): boolean {
  const words = config.once(config, 'words of lost lines', () => {
    const lost = [...config.live].flatMap(({ lines }) => lines).filter((line) => config.isLost(line));
    return new Set(lost.flatMap(({ args }) => args.flatMap((word) => word.split(/[(),]/))));
  });
  return kind !== 'defaults' && words.has(name);
}

function judgeUnused(config: Configuration, section: Section): void {
  const first = config.find(section.isBackend ? 'backend' : section.kind, section.name);
  if (section.own('stick-table').length && !section.own('server').length)
    return noteAll(config, section, SYNTAX.unusedTable());
  if (mayHoldAgents(config, section) || isMentioned(config, section))
    return noteAll(config, section, SYNTAX.servesLost());
  if (first !== section && section.kind !== 'defaults') return noteAll(config, section, SYNTAX.duplicate(section.name));
  const [missing] = /^(userlist|resolvers|http-errors)$/.test(section.kind) ? toMissingBackends(config) : [];
  if (missing) return noteAll(config, section, SYNTAX.forMissingBackend(missing.directive));
  noteAll(config, section, SYNTAX.unusedSection(section.kind));
  if (section.kind !== 'defaults')
    config.ledger.notice(SYNTAX.deadSection(section.kind, section.name), section.directive);
}

export function judgeRest(config: Configuration): void {
  for (const section of config.sections) {
    const table = keywordsOf(section.kind);
    if (!table)
      noteAll(config, section, rowOf(OTHER_SECTIONS, section.kind)?.finding ?? SYNTAX.unknownSection(section.kind));
    else if (!config.live.has(section)) judgeUnused(config, section);
    else {
      config.ledger.carry([section.directive]);
      if (section.flaw) config.ledger.note([section.directive], section.flaw);
      const known = config.once(table, 'names', () => Object.keys(table));
      for (const line of section.lines) judgeLine(config, line, known);
    }
  }
}
