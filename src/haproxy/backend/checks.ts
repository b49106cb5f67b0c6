// Health checks: which servers are checked, where, how often and with what.
import { same } from '../../model/key.js';
import { isIpAddress } from '../../model/network.js';
import type { HealthCheck, Pool, Probe, Server } from '../../model/pool.js';
import { CHECKS } from '../../report/catalogue/haproxy-checks.js';
import { CONNECTIONS } from '../../report/catalogue/haproxy-connections.js';
import { POOLS } from '../../report/catalogue/haproxy-pools.js';
import { PROCESS } from '../../report/catalogue/haproxy-process.js';
import type { Configuration } from '../configuration.js';
import { caveat, each, fixed, MAPPED, type Keyword, type Keywords } from '../keyword.js';
import { duration, integer, Options, splitOptions } from '../syntax/arguments.js';
import type { Line, Section } from '../syntax/section.js';
import { timeout } from '../timeouts.js';
import { checkRules, httpProbe } from './http-check.js';
import { declaredServers, type Declared } from './servers.js';
import { CONNECT, LDAP, mysqlProbe, postgresProbe, REDIS, scriptedProbe, SMTP } from './tcp-check.js';

interface ProbeKeyword extends Keyword {
  readonly probe: (config: Configuration, backend: Section, line: Line) => Probe;
}

const PROBES: Readonly<Record<string, ProbeKeyword>> = {
  'option httpchk': { ...MAPPED, probe: httpProbe },
  'option tcp-check': { ...MAPPED, probe: scriptedProbe },
  'option redis-check': { ...MAPPED, probe: () => REDIS },
  'option ldap-check': { ...MAPPED, probe: () => LDAP },
  'option pgsql-check': { ...MAPPED, probe: (_config, _backend, line) => postgresProbe(line) },
  'option mysql-check': { ...caveat(CHECKS.greetingOnly()), probe: (_config, _backend, line) => mysqlProbe(line) },
  'option smtpchk': { ...caveat(CHECKS.greetingOnly()), probe: () => SMTP },
  ...each('option ssl-hello-chk, option spop-check', { ...caveat(CHECKS.connectOnly()), probe: () => CONNECT }),
  'option external-check': { ...caveat(CHECKS.externalCheck()), probe: () => CONNECT },
};

export const CHECK_KEYWORDS: Keywords = {
  ...PROBES,
  ...each('http-check connect, http-check send, http-check expect', MAPPED),
  ...each('tcp-check connect, tcp-check send, tcp-check send-binary, tcp-check expect', MAPPED),
  ...each('http-check comment, tcp-check comment', fixed(PROCESS.label())),
  'http-check disable-on-404': fixed(CHECKS.disableOn404()),
  ...each(
    'http-check send-state, http-check set-var, http-check set-var-fmt, http-check unset-var',
    fixed(CHECKS.computedCheck()),
  ),
  ...each(
    'tcp-check send-lf, tcp-check send-binary-lf, tcp-check set-var, tcp-check set-var-fmt, tcp-check unset-var',
    fixed(CHECKS.computedCheck()),
  ),
  'external-check': fixed(CHECKS.externalCheck()),
};

/** Whose check decides about a server: its own, or that of the one it tracks. */
interface Subject {
  readonly server: Declared;
  readonly backend: Section;
}

function subjectOf(config: Configuration, backend: Section, server: Declared): Subject | undefined {
  const [name, owner = backend.name] = server.options.value('track')?.split('/').reverse() ?? [];
  if (name === undefined) return server.options.isOn('check') ? { server, backend } : undefined;
  const other = config.find('backend', owner);
  const tracked = other && declaredServers(config, config.use(other)).servers.find((one) => one.name === name);
  config.note(server.line, tracked?.options.isOn('check') ? CHECKS.tracked() : CONNECTIONS.optionLost('track'));
  return other && tracked?.options.isOn('check') ? { server: tracked, backend: other } : undefined;
}

/** The options of a script's first `connect` rule. Unless it says `default`, it takes no TLS or PROXY from the server. */
function connectRule(config: Configuration, backend: Section): Options | undefined {
  const option = backend.last(...Object.keys(PROBES));
  const family = { 'option httpchk': 'http-check', 'option tcp-check': 'tcp-check' }[option?.key ?? ''];
  return config.take(option && checkRules(backend, option, `${family} connect`)[0], (line) => {
    const list = splitOptions(line.args, (name) => Number(/^(port|addr|sni|alpn|proto|comment)$/.test(name)));
    for (const { name } of list)
      if (/^(sni|alpn|proto|via-socks4)$/.test(name)) config.note(line, CONNECTIONS.optionLost(name));
    const options = new Options(list);
    options.read('port', (word) => integer(word, 1, 65535));
    return options;
  });
}

export function serverCheck(config: Configuration, backend: Section, own: Declared): Server['check'] {
  const subject = subjectOf(config, backend, own);
  if (!subject) return undefined;
  const { options, address } = subject.server;
  const rule = connectRule(config, subject.backend);
  const isElsewhere = options.has('port', 'addr');
  const tls = options.has('check-ssl', 'no-check-ssl')
    ? options.isOn('check-ssl')
    : options.isOn('ssl') && !isElsewhere;
  const proxyProtocol = options.isOn('check-send-proxy') || (!isElsewhere && proxyVersion(options) !== undefined);
  const inherits = !rule || rule.has('default');
  const tracked = subject.server !== own && address.kind === 'inet' ? address : undefined;
  const host =
    rule?.value('addr') ?? options.value('addr') ?? (tracked && isIpAddress(tracked.host) ? tracked.host : undefined);
  if (host && !isIpAddress(host)) config.note(own.line, CONNECTIONS.optionLost('addr'));
  return {
    host: host && isIpAddress(host) ? host : undefined,
    port: rule?.read('port', Number) ?? options.read('port', Number) ?? tracked?.port,
    tls: (rule?.has('ssl') ?? false) || (inherits && tls),
    proxyProtocol: (rule?.has('send-proxy') ?? false) || (inherits && proxyProtocol),
  };
}

export function proxyVersion(options: Options): Server['proxyProtocol'] {
  if (['send-proxy-v2', 'send-proxy-v2-ssl', 'send-proxy-v2-ssl-cn'].some((name) => options.isOn(name))) return 2;
  return options.isOn('send-proxy') ? 1 : undefined;
}

function timingOf({ options }: Declared): Omit<HealthCheck, 'probe' | 'timeoutMs' | 'origins'> {
  return {
    intervalMs: options.read('inter', duration) || 2000,
    downIntervalMs: options.read('downinter', duration) || undefined,
    changingIntervalMs: options.read('fastinter', duration) || undefined,
    rise: options.read('rise', Number) || 2,
    fall: options.read('fall', Number) || 3,
  };
}

/** A pool has one check, so the first checked server's timing holds for all. */
export function poolCheck(config: Configuration, own: Section, servers: readonly Declared[]): HealthCheck | undefined {
  const subjects = servers.flatMap((server) => subjectOf(config, own, server) ?? []);
  if (!subjects[0]) return undefined;
  const { server, backend } = subjects[0];
  const timing = timingOf(server);
  for (const other of subjects) {
    if (!same(timingOf(other.server), timing))
      config.note(other.server.line, POOLS.sharedByPool('check timing', server.name));
  }
  const option = backend.last(...Object.keys(PROBES));
  const probe = config.take(option, (line) =>
    line.negated ? CONNECT : PROBES[line.key]?.probe(config, backend, line),
  );
  const rules = option
    ? backend.lineage.flatMap(({ lines }) => lines).filter(({ key }) => /^(http|tcp)-check (send|expect)/.test(key))
    : [];
  const used = rules.filter((line) => config.isCarried(line));
  return {
    ...timing,
    probe: probe ?? CONNECT,
    timeoutMs: timeout(config, backend, 'check') ?? timing.intervalMs,
    origins: [...(option ? [option, ...used] : [server.line])].map(({ directive }) => directive),
  };
}

/** `observe` takes a server out on the errors of real traffic. */
export function ejectionOf(
  config: Configuration,
  servers: readonly Declared[],
  check: HealthCheck | undefined,
): Pool['ejection'] {
  const observed = servers.filter(({ options }) => /^layer[47]$/.test(options.value('observe') ?? ''));
  const options = observed[0]?.options;
  if (!options || !check) return undefined;
  for (const { line } of observed) config.note(line, CHECKS.observed());
  return {
    failures: options.read('error-limit', Number) || 10,
    forMs: check.intervalMs * check.rise,
    statuses: options.value('observe') === 'layer7' ? [500, 502, 503, 504] : [],
  };
}
