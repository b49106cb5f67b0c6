// The short names of a format, such as `%ci` and `%Tr`.
import type { Measure, Value } from '../../model/expression.js';
import { capture, choice, concat, literal, part, variable } from '../../model/values.js';
import { SAMPLES } from '../../report/catalogue/haproxy-samples.js';
import { slotCount } from '../frontend/slots.js';
import { each } from '../keyword.js';
import { fail } from '../problem.js';
import type { Scope } from '../scope.js';
import { current, slotName, UNIQUE_ID } from './state.js';
import { IS_TLS } from './tls-fetches.js';

export interface Alias {
  readonly value: (scope: Scope) => Value;
  /** `+Q` puts quotes around it. */
  readonly isText?: boolean;
}

const number = (value: Value): Alias => ({ value: () => value });
const text = (value: Value | Alias['value']): Alias => ({
  value: typeof value === 'function' ? value : () => value,
  isText: true,
});
const time = (format: string, utc = false): Value => ({ kind: 'time', format, utc, offsetSeconds: 0 });

function afterwards(value: Value): Alias['value'] {
  return ({ phase }) => (phase === 'log' || phase === 'response' ? value : fail(SAMPLES.tooEarly()));
}

const measured = (measure: Measure): Alias => ({ value: afterwards({ kind: 'measure', measure }) });
const upstream = (source: string): Alias['value'] =>
  afterwards(capture(part('upstreamAddress'), { source, ignoreCase: false }, 1));

function slots(side: 'request' | 'response', scope: Scope): Value[] {
  return Array.from({ length: slotCount(scope.frontend, side) }, (_, index) => variable(slotName(side, index)));
}

const joined = (values: readonly Value[], separator: string): Value =>
  concat(...values.flatMap((value, at) => (at ? [separator, value] : [value])));

function captures(side: 'request' | 'response', form: 'braces' | 'list'): Alias {
  return {
    value(scope) {
      const values = slots(side, scope);
      return form === 'list' || !values.length ? joined(values, ' ') : concat('{', joined(values, '|'), '}');
    },
  };
}

export const ALIASES: Readonly<Record<string, Alias>> = {
  ci: text(({ config }) => current(config, 'clientAddress')),
  cp: number(part('clientPort')),
  fi: text(part('localAddress')),
  fp: number(part('localPort')),
  si: text(upstream('^\\[?(.*?)\\]?:\\d+$')),
  sp: { value: upstream(':(\\d+)$') },
  f: text(({ frontend }) => literal(frontend.name)),
  ft: text(({ frontend }) => choice(IS_TLS, literal(`${frontend.name}~`), literal(frontend.name))),
  b: text(({ phase, frontend, backend }) =>
    phase === 'log' ? { kind: 'measure', measure: 'poolName' } : literal((backend ?? frontend).name),
  ),
  s: text(afterwards({ kind: 'measure', measure: 'serverName' })),
  H: text(part('machineName')),
  HM: text(part('method')),
  ...each('HP, HPO', text(part('path'))),
  HQ: text(part('querySuffix')),
  HU: text(part('target')),
  HV: text(part('protocol')),
  r: text(concat(part('method'), ' ', part('target'), ' ', part('protocol'))),
  ID: text(variable(UNIQUE_ID)),
  ST: { value: afterwards(part('status')) },
  B: measured('bytesSent'),
  U: measured('bytesReceived'),
  ...each('Ta, Tt, Tu', measured('totalMs')),
  ...each('TR, Tq', measured('requestMs')),
  Tc: measured('connectMs'),
  Tr: measured('firstByteMs'),
  rc: measured('retries'),
  ...each('ts, tsc', measured('endFlags')),
  ...each('t, tr', number(time('%d/%b/%Y:%H:%M:%S.%3f'))),
  ...each('T, trg', number(time('%d/%b/%Y:%H:%M:%S +0000', true))),
  ...each('Tl, trl', number(time('%d/%b/%Y:%H:%M:%S %z'))),
  Ts: number(time('%s')),
  ms: number(time('%3f')),
  sslc: text(part('tlsCipher')),
  sslv: text(part('tlsVersion')),
  hr: captures('request', 'braces'),
  hs: captures('response', 'braces'),
  hrl: captures('request', 'list'),
  hsl: captures('response', 'list'),
  // They hold what `capture cookie` took, and that is reported on its own line.
  ...each('CC, CS', text(literal('-'))),
};

/** Numbers that Envoy does not have. A log shows 0 for them, so that its parsers go on working. */
export const isLostNumber = (name: string): boolean => /^([abfs]c|[bs]q|T[dhiw]|pid|rt|lc|bp)$/.test(name);
