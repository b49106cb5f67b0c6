// What a copy of an HAProxy configuration may keep. Everything else is taken out; the objections only say why.
import { names } from '../names.js';
import type { Objections } from './source.js';

export const KEPT_SECTIONS = names('global, defaults, frontend, backend, listen, userlist, http-errors');

export const KEPT_GLOBAL = names(`
  ssl-default-bind-options, ssl-default-server-options, tune.bufsize, tune.maxrewrite, tune.http.maxhdr
  h1-case-adjust, set-var, set-var-fmt, setenv, presetenv, unsetenv, expose-*`);

const ACTIONS = names(`
  allow, accept, deny, reject, close, auth, redirect, return, tarpit, silent-drop, add-header, set-header, del-header
  replace-header, replace-value, replace-path, replace-pathq, replace-uri, set-path, set-pathq, set-query, set-uri
  set-method, set-status, set-var, set-var-fmt, unset-var, set-src, set-src-port, set-timeout, set-map, del-map, add-acl
  del-acl, normalize-uri, capture, track-sc*, sc-*, early-hint, strict-mode, wait-for-body, expect-proxy, inspect-delay
  switch-mode, disable-l7-retry`);

/** The directives of 1.x stay, so that a proxy that no longer takes them says so. */
const SETTINGS = names(`
  acl, bind, server, server-template, default-server, mode, balance, hash-type, hash-balance-factor, cookie
  dynamic-cookie-key, default_backend, use_backend, use-server, redirect, monitor-uri, monitor fail, retries, retry-on
  timeout *, compression *, filter compression, errorfile, errorfiles, errorloc*, http-error, http-reuse
  http-send-name-header, capture *, declare capture, stick *, stick-table, stats *, unique-id-*, disabled, enabled
  force-persist, ignore-persist, id, user, group, req*, rsp*, block, monitor-net`);

const OPTIONS = names(`
  forwardfor, forwarded, originalto, http-server-close, httpclose, http-keep-alive, redispatch, allbackups, persist
  abortonclose, http-buffer-request, accept-invalid-*, accept-unsafe-*, http-pretend-keepalive, prefer-last-server
  checkcache, http-use-proxy-header, http-restrict-req-hdr-names, disable-h2-upgrade, h1-case-adjust-*`);

export function isKept(key: string, args: readonly string[]): boolean {
  const action = /^(?:http-(?:request|(?:after-)?response)|tcp-re(?:quest|sponse)(?: \w+(?= ))?) (.+)/.exec(key)?.[1];
  if (action === 'use-service') return args[0] === 'prometheus-exporter';
  if (action) return ACTIONS.test(action);
  return key.startsWith('option ') ? OPTIONS.test(key.slice('option '.length)) : SETTINGS.test(key);
}

export const OBJECTIONS: Objections = [
  [
    'code',
    names(
      'lua-*, * lua.*, * use-service, *external-check*, program, filter *, *spoe*, *fcgi*, insecure-*, ssl-engine, ssl-provider*',
    ),
  ],
  [
    'checks',
    names(
      'option *chk, option *-check, http-check *, tcp-check *, ssl-server-verify, *spread-checks, *ciphers, *ciphersuites, *curves',
    ),
  ],
  [
    'network',
    names(`log, log-forward, ring, resolvers, peers, localpeer, mailers, email-alert, acme, source, dispatch, *transparent,
    option http_proxy, * set-dst*, * do-resolve, * set-mark, * set-tos, httpclient.*, *ocsp*`),
  ],
  [
    'disk',
    names(
      'pidfile, chroot, stats socket, *server-state-*, *-base, default-path, cache, * cache-*, ssl-*, crt-store, traces, trace',
    ),
  ],
  ['limits', names('max*, fullconn, rate-limit *, backlog')],
  [
    'process',
    names(`daemon, master-worker, user, group, uid, gid, nbproc, nbthread, cpu-*, thread-*, bind-process, ulimit-n, fd-hard-limit,
    tune.*, stats *, *log*, hard-stop-after, description, node, debug, quiet, zero-warning, unix-bind, no*, grace
    option *tcpka, *tcpka-*, option splice-*, option tcp-smart-*, option contstats, option socket-stats, option nolinger
    option http-no-delay, option http-ignore-probes, option http-use-htx, option independent-streams, *timeout
    * set-nice, * set-priority-*, resetenv`),
  ],
];

const withValue = (words: string): [string, number][] => words.split(' ').map((word) => [word, 1]);
const without = (words: string): [string, number][] => words.split(' ').map((word) => [word, 0]);

const TLS_VERSIONS = [
  ...withValue('ssl-min-ver ssl-max-ver alpn proto'),
  ...without('ssl no-sslv3 no-tlsv10 no-tlsv11 no-tlsv12 no-tlsv13 force-tlsv12 force-tlsv13'),
];

/** The options that stay, with how many values each takes. */
export const BIND_OPTIONS: ReadonlyMap<string, number> = new Map([
  ...TLS_VERSIONS,
  ...withValue('crt default-crt crt-list ca-file ca-verify-file verify name crt-ignore-err ca-ignore-err'),
  ...without('accept-proxy strict-sni no-alpn'),
]);

export const SERVER_OPTIONS: ReadonlyMap<string, number> = new Map([
  ...TLS_VERSIONS,
  ...withValue('cookie id weight sni crt track redir ws proxy-v2-options'),
  ...without('backup no-backup check no-check disabled enabled no-ssl stick non-stick'),
  ...without('send-proxy send-proxy-v2 send-proxy-v2-ssl send-proxy-v2-ssl-cn no-send-proxy no-send-proxy-v2'),
]);

/** Options that go, and whose value is a name that the user chose: it could be mistaken for an option that stays. */
export const NAMING_OPTIONS = names(
  'resolvers, check-sni, verifyhost, namespace, user, group, interface, agent-send, check-alpn',
);
