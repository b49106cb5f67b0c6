// One access log as a logger, for HTTP, TCP and UDP alike.
import type { Value } from '../../model/expression.js';
import type { AccessLog } from '../../model/rule.js';
import { equals } from '../../model/tests.js';
import { choice, isNeverEmpty, isPart, literal, piecesOf } from '../../model/values.js';
import { leavesOf } from '../../model/walk.js';
import { LOGS } from '../../report/catalogue/logs.js';
import type { Ledger } from '../../report/ledger.js';
import { formatText } from '../expression/escape.js';
import { extension, type Extension, type Settings } from '../resources.js';
import { inSeconds, THOUSANDTHS } from './seconds.js';

/** A `%…%` format for one field, if Envoy can compute it. */
export type Field = (value: Value) => string | undefined;

export function celFilter(expression: string): Settings {
  return { extension_filter: extension('cel', 'access_loggers.filters.cel.v3.ExpressionFilter', { expression }) };
}

export function logger(path: string, log_format: Settings, filter: Settings | undefined, ledger: Ledger): Extension {
  const stream = path === '/dev/stdout' ? 'Stdout' : path === '/dev/stderr' ? 'Stderr' : undefined;
  if (!stream) ledger.needsFile(path, 'log');
  ledger.notice(LOGS.flushing());
  const { name, typed_config } = stream
    ? extension(`envoy.access_loggers.${stream.toLowerCase()}`, `access_loggers.stream.v3.${stream}AccessLog`, {
        log_format,
      })
    : extension('envoy.access_loggers.file', 'access_loggers.file.v3.FileAccessLog', { path, log_format });
  return { name, filter, typed_config };
}

export const namesServers = ({ line }: AccessLog): boolean =>
  leavesOf(line).some((leaf) => leaf.kind === 'measure' && leaf.measure === 'serverName');

export function logFormat(log: AccessLog, field: Field, ledger: Ledger): Settings {
  const origins = log.origins.slice(0, 1);
  const write = (piece: Value, asNumber = false): string | undefined => {
    const format =
      piece.kind === 'measure' && piece.inSeconds ? inSeconds(piece.measure, asNumber, field) : field(piece);
    if (format === undefined) ledger.note(origins, isPart(piece, 'basicUser') ? LOGS.userName() : LOGS.lostField());
    else if (format.endsWith(THOUSANDTHS)) ledger.note(origins, LOGS.seconds());
    return format;
  };
  if (
    leavesOf(log.line).some(
      (leaf) =>
        (leaf.kind === 'part' && leaf.part === 'upstreamAddress') ||
        (leaf.kind === 'measure' && leaf.measure === 'upstreamStatus'),
    )
  )
    ledger.notice(LOGS.lastTry());
  const json_format = log.escape === 'json' ? jsonFormat(piecesOf(log.line), write) : undefined;
  if (json_format) return { json_format, omit_empty_values: true };
  if (log.escape === 'json') ledger.note(origins, LOGS.notJson());
  const pieces = piecesOf(log.line).map((piece) => {
    if (piece.kind === 'literal') return formatText(piece.text);
    const format = write(piece);
    // Commands print a dash for what is missing; what is computed prints nothing.
    const blank = format !== undefined && /^%(CEL|FILTER_STATE|DYNAMIC_METADATA)\(/.test(format) && wantsDash(piece);
    return (blank ? field(choice(equals(piece, ''), literal('-'), piece)) : undefined) ?? format ?? '-';
  });
  return { text_format_source: { inline_string: `${pieces.join('')}\n` } };
}

/** A choice says itself what to print, and an empty query is part of a longer field. */
const wantsDash = (piece: Value): boolean =>
  !isNeverEmpty(piece) && piece.kind !== 'choice' && piece.kind !== 'measure' && !isPart(piece, 'querySuffix');

/** Stand for a field while the template is parsed: one within a string, and one that is a value of its own. */
const [IN_STRING, BARE, END] = ['\ue000', '\ue001', '\ue002'];
const MARK = /([\ue000\ue001])(\d+)\ue002/g;

/** Envoy escapes values only where it builds the object itself. Left out if the template is not one JSON object. */
function jsonFormat(
  pieces: readonly Value[],
  write: (piece: Value, asNumber: boolean) => string | undefined,
): Settings | undefined {
  let template = '';
  let quoted = false;
  pieces.forEach((piece, at) => {
    if (piece.kind !== 'literal') template += quoted ? `${IN_STRING}${at}${END}` : `"${BARE}${at}${END}"`;
    else {
      template += piece.text;
      for (const [token] of piece.text.matchAll(/\\.|"/g)) if (token === '"') quoted = !quoted;
    }
  });
  const fill = (text: string): string => {
    const format = formatText(text).replace(
      MARK,
      (_, place: string, at: string) => write(pieces[Number(at)] ?? literal(''), place === BARE) ?? '',
    );
    // A command that stands alone gives a number or null; beside another, it gives a string.
    const alone = new RegExp(`^${IN_STRING}\\d+${END}$`).test(text) && format.endsWith('%');
    return alone ? `${format}%CEL('')%` : format;
  };
  try {
    const parsed: unknown = JSON.parse(template, (key, value: unknown) => {
      if (key.includes(END)) throw new SyntaxError('a key is computed');
      return typeof value === 'string' ? fill(value) : value;
    });
    return typeof parsed === 'object' && parsed && !Array.isArray(parsed) ? (parsed as Settings) : undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}
