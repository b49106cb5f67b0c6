// Keywords of a proxy, and whole sections, that no family carries.
import { RULES } from '../report/catalogue/haproxy-rules.js';
import { SETTINGS } from '../report/catalogue/haproxy-settings.js';
import { blocking, each, fixed, type Keywords } from './keyword.js';

export const OTHER_PROXY_KEYWORDS: Keywords = {
  ...each('description, id, guid', fixed(SETTINGS.label())),
  ...each(
    `bind-process, option splice-auto, option splice-request, option splice-response, option tcp-smart-accept,
     option tcp-smart-connect, option http-use-htx, option http-no-delay, option contstats, option socket-stats,
     option http-pretend-keepalive, max-session-srv-conns, filter trace`,
    fixed(SETTINGS.tuning()),
  ),
  'option abortonclose': fixed(SETTINGS.abortOnClose()),
  'option http-ignore-probes': fixed(SETTINGS.ignoredProbes()),
  'option http-buffer-request': fixed(RULES.waitForBody()),
  ...each(
    `option accept-invalid-http-request, option accept-invalid-http-response, option accept-unsafe-violations-in-http-request,
     option accept-unsafe-violations-in-http-response, option http-use-proxy-header, option http-tunnel, option checkcache,
     option independent-streams, option independant-streams, option nolinger, option idle-close-on-response,
     max-keep-alive-queue, tcp-response inspect-delay, tcp-response content accept`,
    fixed(SETTINGS.protocolDetail()),
  ),
  ...each(
    'clitcpka-cnt, clitcpka-idle, clitcpka-intvl, srvtcpka-cnt, srvtcpka-idle, srvtcpka-intvl',
    fixed(SETTINGS.keepaliveTiming()),
  ),
  ...each('option h1-case-adjust-bogus-client, option h1-case-adjust-bogus-server', fixed(SETTINGS.headerCase())),
  ...each('load-server-state-from-file, server-state-file-name', fixed(SETTINGS.savedState())),
  grace: fixed(SETTINGS.drainTime()),
  'rate-limit sessions': fixed(SETTINGS.loadLimit()),
  'email-alert': fixed(SETTINGS.mail()),
  'filter spoe': fixed(RULES.agent()),
  'filter cache': fixed(RULES.cache()),
  ...each('filter bwlim-in, filter bwlim-out', fixed(RULES.bandwidth())),
  'filter opentracing': fixed(SETTINGS.tracing()),
  ...each('use-fcgi-app, filter fcgi-app', blocking(SETTINGS.fastCgi())),
  ...each('option transparent, transparent, option http_proxy', blocking(SETTINGS.originalDestination())),
};

/** Every line of such a section shares its verdict. */
export const OTHER_SECTIONS: Keywords = {
  peers: fixed(SETTINGS.peers()),
  cache: fixed(RULES.cache()),
  mailers: fixed(SETTINGS.mail()),
  program: fixed(SETTINGS.program()),
  'fcgi-app': fixed(SETTINGS.fastCgi()),
  ...each('ring, log-forward, log-profile, traces', fixed(SETTINGS.otherLog())),
  acme: fixed(SETTINGS.acme()),
};
