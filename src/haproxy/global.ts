// The global section.
import type { ProcessSettings } from '../model/proxy.js';
import { CONNECTIONS } from '../report/catalogue/haproxy-connections.js';
import { LOGS } from '../report/catalogue/haproxy-logs.js';
import { PROCESS } from '../report/catalogue/haproxy-process.js';
import { TLS } from '../report/catalogue/haproxy-tls.js';
import type { Configuration } from './configuration.js';
import { logTargets } from './frontend/logs.js';
import { each, fixed, MAPPED, rowOf, type Keyword, type Keywords } from './keyword.js';
import { integer } from './syntax/arguments.js';
import { TLS_KEYWORDS } from './tls.js';

export const GLOBAL_KEYWORDS: Keywords = {
  ...TLS_KEYWORDS,
  ...each(
    'maxconn, log, set-var, set-var-fmt, unix-bind, tune.bufsize, tune.maxrewrite, tune.http.maxhdr, tune.comp.maxlevel',
    MAPPED,
  ),
  ...each('tune.h2.max-concurrent-streams, tune.h2.fe.max-concurrent-streams', MAPPED),
  ...each('setenv, presetenv, resetenv, unsetenv', fixed(PROCESS.environment())),
  ...each(
    `user, group, uid, gid, chroot, daemon, pidfile, master-worker, nbproc, nbthread, thread-groups, thread-group, cpu-map,
     cpu-policy, cpu-set, numa-cpu-mapping, ulimit-n, fd-hard-limit, strict-limits, setcap, set-dumpable, debug, quiet,
     zero-warning, expose-experimental-directives, expose-deprecated-directives, insecure-fork-wanted,
     insecure-setuid-wanted, mworker-max-reloads, external-check, default-path, limited-quic, cluster-secret`,
    fixed(PROCESS.process()),
  ),
  ...each(
    `maxpipes, maxzlibmem, maxcomprate, maxcompcpuusage, spread-checks, max-spread-checks, noepoll, nopoll, nokqueue,
     noevports, nosplice, nogetaddrinfo, noreuseport, busy-polling, profiling.tasks, profiling.memory, ssl-engine,
     ssl-mode-async, ssl-provider, ssl-provider-path, ssl-propquery, warn-blocked-traffic-after`,
    fixed(PROCESS.tuning()),
  ),
  ...each('node, description, localpeer', fixed(PROCESS.label())),
  ...each('stats timeout, stats maxconn, stats bind-process, lua-prepend-path', fixed(PROCESS.servesAnother())),
  'stats socket': fixed(PROCESS.runtimeApi()),
  ...each('hard-stop-after, grace, close-spread-time', fixed(PROCESS.drainTime())),
  ...each('server-state-file, server-state-base, stats-file', fixed(PROCESS.savedState())),
  ...each('maxconnrate, maxsessrate, maxsslconn, maxsslrate', fixed(PROCESS.loadLimit())),
  ...each('log-tag, log-send-hostname', fixed(LOGS.syslogDetail())),
  ...each('lua-load, lua-load-per-thread', fixed(PROCESS.lua())),
  ...each('h1-case-adjust, h1-case-adjust-file', fixed(CONNECTIONS.headerCase())),
  ...each(
    'h1-accept-payload-with-any-method, h2-workaround-bogus-websocket-clients, no-quic',
    fixed(CONNECTIONS.protocolDetail()),
  ),
};

export function globalKeyword(key: string): Keyword | undefined {
  const row = rowOf(GLOBAL_KEYWORDS, key);
  if (row || key.includes('ocsp')) return row ?? fixed(TLS.tlsDetail());
  if (key.startsWith('httpclient.')) return fixed(PROCESS.servesAnother());
  return key.startsWith('tune.') ? fixed(PROCESS.tuning()) : undefined;
}

export function processSettings(config: Configuration): ProcessSettings {
  const { global } = config;
  // These say how to run Envoy, not what it does, so they keep their verdict.
  const word = (...keys: string[]): string | undefined => {
    const line = global.last(...keys);
    return line?.unset.length ? undefined : line?.args[0];
  };
  logTargets(config, global);
  return {
    user: word('user', 'uid'),
    group: word('group', 'gid'),
    workers: Number(word('nbthread')) || undefined,
    maxConnections: config.setting(global, 'maxconn', integer) || undefined,
  };
}
