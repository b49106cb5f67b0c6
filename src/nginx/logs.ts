// access_log and log_format.
import type { Directive } from '../model/directive.js';
import type { Condition, Value } from '../model/expression.js';
import { ALWAYS, not } from '../model/logic.js';
import type { AccessLog } from '../model/rule.js';
import { equals } from '../model/tests.js';
import { EMPTY, literal } from '../model/values.js';
import { unknownsIn } from '../model/walk.js';
import { NGINX } from '../report/catalogue/nginx.js';
import { absolutePath, once, type Config } from './config.js';
import { BOTH, keyword, list, optionsOf, TOP, words } from './keyword.js';
import { originsOf, type Scope, type Setting } from './scope.js';

interface Format {
  readonly name: string;
  readonly text: string;
  readonly json: boolean;
}

const COMBINED =
  '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent "$http_referer" "$http_user_agent"';

export const LOGS = {
  access_log: keyword([...BOTH, 'locationIf', 'limitExcept'], list, {
    note: 'Lines for syslog go to standard output.',
  }),
  log_format: keyword(
    TOP,
    (args, node): Format => {
      const [name = '', ...rest] = words(2, Infinity)(args, node);
      const escape = rest[0]?.startsWith('escape=') ? rest.shift() : undefined;
      return { name, text: rest.join(''), json: escape === 'escape=json' };
    },
    { computed: true, note: 'A variable that Envoy lacks is logged as empty.' },
  ),
};

/** nginx takes an empty value and `0` for false. */
export const isTrue = (value: Value): Condition => not(equals(value, '', '0'));

export function accessLogs(config: Config, scope: Scope): AccessLog[] {
  const settings = scope.all(LOGS.access_log);
  if (!settings.length && config.top.context === 'http') config.ledger.notice(NGINX.noLog());
  if (settings.some(({ meaning }) => meaning[0] === 'off')) return [];
  return settings.flatMap((setting) => accessLog(config, setting) ?? []);
}

const accessLog = once((config, { meaning, directive }: Setting<readonly string[]>): AccessLog | undefined => {
  const { ledger, top } = config;
  const [target = '', name = 'combined', ...rest] = meaning;
  if (target === '/dev/null') return undefined;
  if (target.includes('$')) return void ledger.note([directive], NGINX.fixedOnly());

  const options = optionsOf([name, ...rest]);
  const format = top.use(top.written(LOGS.log_format).filter((one) => one.meaning.name === name))[0];
  if (!format && name !== 'combined') ledger.note([directive], NGINX.noFormat(name));
  if (options.has('gzip')) ledger.note([directive], NGINX.options(['gzip']));
  if (target.startsWith('syslog:')) ledger.note([directive], NGINX.syslog());
  const condition = options.get('if');
  return {
    path: pathOf(config, target, directive),
    line: lineOf(config, format?.meaning ?? { name, text: COMBINED, json: false }, format?.directive ?? directive),
    escape: format?.meaning.json ? 'json' : 'plain',
    when: condition ? isTrue(config.variables.text(condition, directive)) : ALWAYS,
    origins: [directive, ...originsOf(format)],
  };
});

function pathOf(config: Config, target: string, origin: Directive): string {
  if (/^(syslog:|\/proc\/(self|1)\/fd\/1$|\/dev\/fd\/1$)/.test(target)) return '/dev/stdout';
  if (/^(stderr|\/proc\/(self|1)\/fd\/2|\/dev\/fd\/2)$/.test(target)) return '/dev/stderr';
  return absolutePath(config, target, 'prefix', origin);
}

function lineOf({ variables, ledger }: Config, { text, json }: Format, origin: Directive): Value {
  const lacking = new Set<string>();
  const line = variables.text(text, origin, (piece) => {
    if (piece.kind !== 'variable') return undefined;
    const value = variables.isDefined(piece.name) ? variables.text(`\${${piece.name}}`, origin) : undefined;
    if (value && !unknownsIn(value).length) return value;
    lacking.add(piece.name);
    return json ? EMPTY : literal('-');
  });
  if (lacking.size) ledger.note([origin], NGINX.emptyInLog([...lacking]));
  return line;
}
