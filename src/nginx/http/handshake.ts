// What a server demands of the TLS handshake, checked on each request.
import type { Condition } from '../../model/expression.js';
import { same } from '../../model/key.js';
import { and, anyOf, isAlways, not, or } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import { remembering } from '../../model/remember.js';
import { branch, end } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { literal, part } from '../../model/values.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { NGINX_FILES } from '../../report/catalogue/nginx-files.js';
import { lazily, type Config } from '../config.js';
import { clientCertificatesOf, TLS } from '../tls.js';
import { PRESENTED, VALID } from '../variables/built-in.js';
import { blocked } from './endings.js';
import { fail } from './errors.js';
import { isAmongHosts, type Claim } from './server-names.js';
import { isSecure, type Visit } from './visit.js';

function names({ patterns }: Config, { hosts, regexes }: Claim, name = part('sni')): Condition {
  return or(
    isAmongHosts(name, hosts),
    anyOf(regexes.map(({ regex, origin }) => patterns.search(regex, name, origin).holds)),
  );
}

/** The handshake was made with another server, whose authorities may be others. */
function isMisdirected({ config, server, socket }: Visit, claim: Claim, claims: readonly Claim[]): Condition {
  const sni = part('sni');
  const others = claims.filter((other) => other !== claim);
  const isNamed =
    server === socket.defaultServer ? anyOf(others.map((other) => names(config, other))) : not(equals(sni, ''));
  const exact = claim.hosts.filter((host) => !host.includes('*'));
  // A closer name of another server takes the handshake from a wildcard or regex of this one.
  const rivals =
    claim.regexes.length || exact.length < claim.hosts.length
      ? others.flatMap(({ hosts }) => hosts).filter((host) => isAlways(names(config, claim, literal(host))))
      : [];
  return or(and(isNamed, not(names(config, claim))), and(isAmongHosts(sni, rivals), not(isAmongHosts(sni, exact))));
}

/** Closes the connections whose handshake nginx would have rejected, where Envoy has had to complete it. */
function rejections({ config, server, socket }: Visit, claim: Claim, claims: readonly Claim[]): Program {
  const ofDefault = socket.defaultServer.find(TLS.ssl_reject_handshake);
  const rejection = ofDefault?.meaning ? ofDefault : server.find(TLS.ssl_reject_handshake);
  if (!rejection?.meaning) return [];
  const accepting = (): Claim[] => claims.filter(({ scope }) => !scope.get(TLS.ssl_reject_handshake));
  if (ofDefault?.meaning && !acceptsByRegex(claims)) return [];
  config.ledger.note([rejection.directive], NGINX.handshakeAccepted());
  const when = ofDefault?.meaning ? not(anyOf(accepting().map((one) => names(config, one)))) : names(config, claim);
  return [branch(when, [end('rejected', { kind: 'close' }, [rejection.directive])], [])];
}

const acceptsByRegex = remembering((claims: readonly Claim[]): boolean =>
  claims.some(({ scope, regexes }) => regexes.length && !scope.get(TLS.ssl_reject_handshake)),
);

export function handshakeRules(visit: Visit, claim: Claim, claims: readonly Claim[]): Program {
  return isSecure(visit) ? [...rejections(visit, claim, claims), ...certificateRules(visit, claim, claims)] : [];
}

function certificateRules(visit: Visit, claim: Claim, claims: readonly Claim[]): Program {
  const { config, server } = visit;
  const { defaultServer } = visit.socket;
  const verify = server.find(TLS.ssl_verify_client);
  if (!verify || verify.meaning === 'off') return [];

  const origins = [verify.directive];
  const asked = clientCertificatesOf(config, server);
  // A regex cannot pick a context, so the default server's authorities would judge the certificate.
  const isJudgedByOthers = claim.regexes.length > 0 && !same(asked, clientCertificatesOf(config, defaultServer));
  if (isJudgedByOthers || (!asked && verify.meaning !== 'optional_no_ca')) {
    config.ledger.note(
      origins,
      isJudgedByOthers ? NGINX.regexAuthorities() : NGINX_FILES.wrong('no ssl_client_certificate goes with it'),
    );
    return blocked(visit, server, origins);
  }
  const refuse = (when: Condition, status: number): Program => [
    branch(
      when,
      lazily(() => fail(visit, server, status, origins)),
      [],
    ),
  ];
  return [
    ...refuse(isMisdirected(visit, claim, claims), 421),
    ...(verify.meaning === 'on' ? refuse(not(PRESENTED), 496) : []),
    ...(verify.meaning === 'optional_no_ca' ? [] : refuse(and(PRESENTED, not(VALID)), 495)),
  ];
}
