// The short names of a format, such as `%ci` and `%Tr`.
import type { Measure, Value } from '../../model/expression.js';
import { isIpAddress } from '../../model/network.js';
import { textMatch } from '../../model/tests.js';
import { capture, choice, concat, literal, lookup, part, variable } from '../../model/values.js';
import { SAMPLES } from '../../report/catalogue/haproxy-samples.js';
import { declaredServers } from '../backend/servers.js';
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

/** Envoy knows a server by its address, so in a response the name is looked up from that. */
export function serverName({ config, backend, line, phase }: Scope): Value {
  const asEnvoyHasIt: Value = { kind: 'measure', measure: 'serverName' };
  if (phase !== 'response' || !backend) return asEnvoyHasIt;
  const { servers } = declaredServers(config, backend);
  if (servers.length === 1 && !servers[0]?.isTemplate && line.key.startsWith('http-response'))
    return literal(servers[0]?.name ?? '');
  const rows = servers.flatMap(({ name, address, relativePort }) => {
    if (address.kind !== 'inet' || relativePort || !isIpAddress(address.host)) return [];
    const host = address.host.includes(':') ? `[${address.host}]` : address.host;
    return [{ match: textMatch('equals', `${host}:${address.port}`), value: literal(name) }];
  });
  if (rows.length < servers.length) config.note(line, SAMPLES.serverAddress());
  return lookup(part('upstreamAddress'), rows, asEnvoyHasIt);
}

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
  s: text((scope) => afterwards(serverName(scope))(scope)),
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
