// Keywords of a proxy, and whole sections, that no family carries.
import { RULES } from '../report/catalogue/haproxy-rules.js';
import { CONNECTIONS } from '../report/catalogue/haproxy-connections.js';
import { LOGS } from '../report/catalogue/haproxy-logs.js';
import { POOLS } from '../report/catalogue/haproxy-pools.js';
import { PROCESS } from '../report/catalogue/haproxy-process.js';
import { blocking, each, fixed, type Keywords } from './keyword.js';

export const OTHER_PROXY_KEYWORDS: Keywords = {
  ...each('description, id, guid', fixed(PROCESS.label())),
  ...each(
    `bind-process, option splice-auto, option splice-request, option splice-response, option tcp-smart-accept,
     option tcp-smart-connect, option http-use-htx, option http-no-delay, option contstats, option socket-stats,
     option http-pretend-keepalive, max-session-srv-conns, filter trace`,
    fixed(PROCESS.tuning()),
  ),
  'option abortonclose': fixed(CONNECTIONS.abortOnClose()),
  'option http-ignore-probes': fixed(CONNECTIONS.ignoredProbes()),
  'option http-buffer-request': fixed(RULES.waitForBody()),
  ...each(
    `option accept-invalid-http-request, option accept-invalid-http-response, option accept-unsafe-violations-in-http-request,
     option accept-unsafe-violations-in-http-response, option http-use-proxy-header, option http-tunnel, option checkcache,
     option independent-streams, option independant-streams, option nolinger, option idle-close-on-response,
     max-keep-alive-queue, tcp-response inspect-delay, tcp-response content accept`,
    fixed(CONNECTIONS.protocolDetail()),
  ),
  ...each(
    'clitcpka-cnt, clitcpka-idle, clitcpka-intvl, srvtcpka-cnt, srvtcpka-idle, srvtcpka-intvl',
    fixed(CONNECTIONS.keepaliveTiming()),
  ),
  ...each('option h1-case-adjust-bogus-client, option h1-case-adjust-bogus-server', fixed(CONNECTIONS.headerCase())),
  ...each('load-server-state-from-file, server-state-file-name', fixed(PROCESS.savedState())),
  grace: fixed(PROCESS.drainTime()),
  'rate-limit sessions': fixed(PROCESS.loadLimit()),
  'email-alert': fixed(PROCESS.mail()),
  'filter spoe': fixed(RULES.agent()),
  'filter cache': fixed(RULES.cache()),
  ...each('filter bwlim-in, filter bwlim-out', fixed(RULES.bandwidth())),
  'filter opentracing': fixed(PROCESS.tracing()),
  ...each('use-fcgi-app, filter fcgi-app', blocking(PROCESS.fastCgi())),
  ...each('option transparent, transparent, option http_proxy', blocking(POOLS.originalDestination())),
};

/** Every line of such a section shares its verdict. */
export const OTHER_SECTIONS: Keywords = {
  peers: fixed(PROCESS.peers()),
  cache: fixed(RULES.cache()),
  mailers: fixed(PROCESS.mail()),
  program: fixed(PROCESS.program()),
  'fcgi-app': fixed(PROCESS.fastCgi()),
  ...each('ring, log-forward, log-profile, traces', fixed(LOGS.otherLog())),
  acme: fixed(PROCESS.acme()),
};
