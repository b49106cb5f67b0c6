// The fetches about TLS: of a connection that the proxy terminates, and of a hello that it passes through.
import type { Condition, Part, Value } from '../../model/expression.js';
import { and, NEVER, not, or } from '../../model/logic.js';
import { equals, matches } from '../../model/tests.js';
import { escapeRegex } from '../../model/text.js';
import { capture, choice, convert, literal, part, replaceAll } from '../../model/values.js';
import { SAMPLES } from '../../report/catalogue/haproxy-samples.js';
import { TLS } from '../../report/catalogue/haproxy-tls.js';
import { each } from '../keyword.js';
import { fail } from '../problem.js';
import type { Scope } from '../scope.js';
import { always, ask, counted, flag, onlyIf, unlessEmpty, type Fetch, type Sample } from './sample.js';

export const IS_TLS = equals(part('scheme'), 'https');
const PRESENTED = and(IS_TLS, { kind: 'connection', fact: 'certificatePresented' });
const VALID: Condition = { kind: 'connection', fact: 'certificateValid' };

const ofTls =
  (name: Part): Fetch =>
  () =>
    onlyIf(IS_TLS, unlessEmpty(part(name)));

/** Once TLS is terminated, or HTTP is read, the first bytes are no hello. */
const isUnopened = ({ http }: Scope): Condition => (http ? NEVER : not(IS_TLS));
const isHello = (scope: Scope): Condition => and(isUnopened(scope), { kind: 'connection', fact: 'tlsHello' });

const ATTRIBUTE = '(?:[^,\\\\]|\\\\.)*';
const MOST_ATTRIBUTES = 8;

/** OpenSSL's one-line form, `/C=…/CN=…`, lists the attributes in the opposite order to RFC 2253. */
function oneLineName(name: Value): Value {
  const source = `^(${ATTRIBUTE})${`(?:,(${ATTRIBUTE}))?`.repeat(MOST_ATTRIBUTES - 1)}$`;
  const template = Array.from({ length: MOST_ATTRIBUTES }, (_, at) => ['/', MOST_ATTRIBUTES - at]).flat();
  const padded = convert(name, { kind: 'substitute', regex: { source, ignoreCase: false }, template, all: false });
  return capture(padded, { source: '^/*(/[^/].*)', ignoreCase: false }, 1);
}

const escapeField = (text: string): string =>
  text
    .replace(/[,+"\\<>;]/g, '\\$&')
    .replace(/[^ -~]+/g, (run) => Buffer.from(run).toString('hex').toUpperCase().replace(/../g, '\\$&'));

function distinguishedName(which: Part): Fetch {
  return ([entry, occurrence, format], { config, line }): Sample => {
    const name = part(which);
    if (occurrence && !/^[01]$/.test(occurrence)) fail(SAMPLES.arguments('ssl_c_s_dn'));
    if (entry) {
      const source = `^(?:${ATTRIBUTE},)*${escapeRegex(entry.toUpperCase())}=(${ATTRIBUTE})`;
      const regex = { source: source.replace('EMAILADDRESS', 'emailAddress'), ignoreCase: false };
      const field: Sample = { type: 'string', value: capture(name, regex, 1), found: matches(name, regex) };
      config.ledger.notice(TLS.escapedNames());
      return {
        ...field,
        ask: (match) => ask(field, 'texts' in match ? { ...match, texts: match.texts.map(escapeField) } : match),
      };
    }
    if (format === 'rfc2253') return unlessEmpty(name);
    config.note(line, SAMPLES.oneLineName(MOST_ATTRIBUTES));
    return { type: 'string', value: oneLineName(name), found: PRESENTED };
  };
}

function certificateBytes(which: Part): Fetch {
  return () => ({ type: 'hex', value: convert(part(which), { kind: 'upper' }), found: PRESENTED });
}

/** The body of the PEM form is the DER form in base64. */
function certificateDer(): Sample {
  const pem = convert(part('certificatePem'), { kind: 'urlDecode' });
  return {
    type: 'base64',
    value: replaceAll(pem, '-----[^-]*-----|\\s'),
    found: PRESENTED,
  };
}

/** 0 is success. Envoy does not say why a certificate is bad, so any failure is 1. */
const verifyResult: Fetch = (_, { config, line }) => {
  // Otherwise no bad certificate gets this far, and Envoy forgets a good verdict when a session is resumed.
  if (!config.anyLine('ignores errors', ({ args }) => args.includes('crt-ignore-err')))
    return onlyIf(IS_TLS, always(literal('0'), 'integer'));
  config.note(line, SAMPLES.verifyCode());
  return onlyIf(IS_TLS, always(choice(or(not(PRESENTED), VALID), literal('0'), literal('1')), 'integer'));
};

export const TLS_FETCHES: Readonly<Record<string, Fetch>> = {
  ...each<Fetch>('ssl_fc, is_ssl', () => flag(IS_TLS)),
  ssl_fc_sni: ofTls('sni'),
  ssl_fc_has_sni: () => flag(and(IS_TLS, not(equals(part('sni'), '')))),
  ssl_fc_alpn: ofTls('alpn'),
  ssl_fc_protocol: ofTls('tlsVersion'),
  ssl_fc_cipher: ofTls('tlsCipher'),
  // Envoy takes no early data.
  ssl_fc_has_early: () => flag(NEVER),
  ...each<Fetch>('ssl_c_used, ssl_fc_has_crt', () => onlyIf(IS_TLS, flag(PRESENTED))),
  ssl_c_verify: verifyResult,
  ssl_c_s_dn: distinguishedName('certificateSubject'),
  ssl_c_i_dn: distinguishedName('certificateIssuer'),
  ssl_c_serial: certificateBytes('certificateSerial'),
  ssl_c_der: certificateDer,
  ssl_c_sha1: certificateBytes('certificateSha1'),
  ...each<Fetch>('req.ssl_sni, req_ssl_sni', (_, scope) => onlyIf(isUnopened(scope), unlessEmpty(part('sni')))),
  'req.ssl_alpn': (_, scope) =>
    scope.line.key.includes('set-var')
      ? fail(SAMPLES.fetch('req.ssl_alpn'))
      : onlyIf(isUnopened(scope), unlessEmpty(part('alpn'))),
  ...each<Fetch>('req.ssl_hello_type, req_ssl_hello_type', (_, scope) =>
    onlyIf(isHello(scope), always(literal('1'), 'integer')),
  ),
  // Every version of TLS is 3.1 or more.
  ...each<Fetch>('req.ssl_ver, req_ssl_ver', (_, scope) => {
    const isAtLeast = (version: number): Condition =>
      version <= 3.1 ? isHello(scope) : version >= 4 ? NEVER : fail(SAMPLES.arguments('req.ssl_ver'));
    return onlyIf(isHello(scope), counted(scope.line.directive, isAtLeast));
  }),
};
