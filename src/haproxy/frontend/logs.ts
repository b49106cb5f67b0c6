// `log` lines and log formats, as one access log for each frontend.
import type { Condition } from '../../model/expression.js';
import { ALWAYS, and, not, or } from '../../model/logic.js';
import type { AccessLog, Assignment } from '../../model/rule.js';
import { assign } from '../../model/statements.js';
import { equals, test } from '../../model/tests.js';
import { literal, part, variable } from '../../model/values.js';
import { LOGS } from '../../report/catalogue/haproxy-logs.js';
import type { Configuration } from '../configuration.js';
import { readLogFormat } from '../expression/format.js';
import { STOCK_FORMATS } from '../expression/stock-formats.js';
import { caveat, each, fixed, MAPPED, type Keywords } from '../keyword.js';
import { action, type Action } from '../rules/action.js';
import type { Exchange } from '../scope.js';
import { required } from '../syntax/arguments.js';
import { UNSET } from '../syntax/environment.js';
import type { Line, Section } from '../syntax/section.js';

export const LOG_KEYWORDS: Keywords = {
  ...each('log, log-format, option httplog, option httpslog, option tcplog, option dontlognull', MAPPED),
  'option dontlog-normal': caveat(LOGS.errorsOnly()),
  ...each('log-tag, log-format-sd, option log-separate-errors', fixed(LOGS.syslogDetail())),
  'option logasap': fixed(LOGS.logAtEnd()),
  'option log-health-checks': fixed(LOGS.checkLog()),
  ...each('error-log-format, log-steps', fixed(LOGS.otherLog())),
};

const LEVEL = 'the log level';
const FORMAT_KEYS = ['log-format', 'option httplog', 'option httpslog', 'option tcplog'];

export const SET_LOG_LEVEL: Action<Assignment[]> = action(({ args: [level], config, line, origins }) => {
  if (level !== 'silent') config.note(line, LOGS.syslogDetail());
  return [assign(LEVEL, literal(required(level, 'a level')), origins)];
});

/** Carries a `log` line, and says whether it takes the lines about traffic, whose level is `info`. */
function takesTraffic(config: Configuration, line: Line): boolean {
  const [target, ...words] = line.args;
  const [, level = 'info'] = words.filter(
    (word, at) => ![word, words[at - 1]].some((one) => /^(len|format|sample|profile)$/.test(one ?? '')),
  );
  const isConsole = /^(stdout|stderr|fd@[12])$/.test(required(target, 'a target'));
  if (line.unset.length) config.note(line, LOGS.unsetOption(line.unset));
  const takes = level === 'info' || level === 'debug' || level.includes(UNSET);
  if (!takes) config.note(line, LOGS.eventsOnly());
  else if (!isConsole) config.note(line, LOGS.syslog());
  else if (!words.includes('raw') || words.includes('sample')) config.note(line, LOGS.syslogDetail());
  return takes;
}

/** The `log` lines through which the section's traffic is logged. */
export function logTargets(config: Configuration, proxy: Section): Line[] {
  const lines = proxy.all('log');
  const cleared = lines.findLastIndex(({ negated }) => negated);
  return lines.slice(Math.max(0, cleared)).flatMap((line) => {
    const isReference = line.negated || line.args[0] === 'global';
    if (isReference) config.carry(line);
    const targets = !isReference ? [line] : line.negated ? [] : config.global.own('log');
    // Better a log too many than one lost: of its words, only the target must be known.
    const needed = (target: Line): Line => (target.args[0]?.includes(UNSET) ? target : { ...target, unset: [] });
    return targets.filter((target) => config.take(needed(target), () => takesTraffic(config, target)));
  });
}

function formatOf({ key, args, negated }: Line, http: boolean): string {
  if (negated) return STOCK_FORMATS.minimal;
  if (key === 'log-format') return required(args[0], 'a format');
  if (key === 'option tcplog' || !http) return args[0] === 'clf' ? STOCK_FORMATS.tcpClf : STOCK_FORMATS.tcp;
  if (key === 'option httpslog') return STOCK_FORMATS.https;
  return args[0] === 'clf' ? STOCK_FORMATS.httpClf : STOCK_FORMATS.http;
}

function isLogged({ config, frontend, http }: Exchange): Condition {
  const skipsEmpty = config.option(frontend, 'option dontlognull');
  if (skipsEmpty && !http) config.note(skipsEmpty, LOGS.emptyConnections());
  const failed = or(
    not(equals({ kind: 'measure', measure: 'endFlags' }, '', '-')),
    ...(http ? [test(part('status'), { kind: 'range', min: 500, max: Infinity })] : []),
  );
  return and(
    not(equals(variable(LEVEL), 'silent')),
    config.option(frontend, 'option dontlog-normal') ? failed : ALWAYS,
  );
}

function buildLogs(exchange: Exchange): AccessLog[] {
  const { config, frontend, http } = exchange;
  const targets = logTargets(config, frontend);
  const [target] = targets;
  if (!target) return [];
  const read = (line: Line, format: string): Pick<AccessLog, 'line' | 'escape'> => {
    const { value, lost } = readLogFormat(format, { config, frontend, http, proxy: frontend, line, phase: 'log' });
    if (lost.length) config.note(line, LOGS.lostFields(lost));
    else if (/%(\{.*?\})?(tsc?|s)\b/.test(format)) config.note(line, LOGS.ownFields());
    return { line: value, escape: /^\s*\{.*\}\s*$/s.test(format) ? 'json' : 'plain' };
  };
  const format = frontend.last(...FORMAT_KEYS);
  const content =
    config.take(format, (line) => read(line, formatOf(line, http))) ?? read(target, STOCK_FORMATS.minimal);
  const path = targets.every(({ args }) => args[0] === 'stderr' || args[0] === 'fd@2') ? '/dev/stderr' : '/dev/stdout';
  const origins = [...(format ? [format] : []), ...targets].map(({ directive }) => directive);
  return [{ ...content, path, when: isLogged(exchange), origins }];
}

export const accessLogs = (exchange: Exchange): AccessLog[] =>
  exchange.config.once(exchange.frontend, 'logs', () => buildLogs(exchange));
