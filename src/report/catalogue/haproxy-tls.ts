// HAProxy: TLS and certificates.
import { approximated, difference, notNeeded, unmapped, warning } from '../finding.js';

export const TLS = {
  noDhe: () => notNeeded('no-dhe', 'It only serves DHE suites, which Envoy does not have.'),
  tlsDetail: () =>
    unmapped(
      'tls-detail',
      'Envoy keeps to its own defaults for this part of TLS.',
      'If it matters, set the like in the TLS context by hand.',
    ),
  chainAsGiven: () =>
    approximated(
      'chain-as-given',
      'Envoy sends each chain as its file has it, and loads no file beside it but the key.',
    ),
  noDefaultAlpn: () =>
    warning(
      'no-default-alpn',
      'A TLS bind with no "alpn" offers no HTTP/2, as up to HAProxy 2.7. For a later version, pass --env HAPROXY_BRANCH=2.8 or the like.',
    ),
  noEarlyData: () =>
    approximated('no-early-data', 'Envoy uses no early data, so a resumed connection takes one more round trip.'),
  brokenList: () =>
    approximated(
      'broken-list',
      'A stray space breaks the list. It is read as if the space were not there.',
      'Remove the space.',
    ),
  fixedSuites: () =>
    approximated(
      'fixed-suites',
      "Envoy's TLS 1.3 suites cannot be chosen: AES-128-GCM, AES-256-GCM and ChaCha20 are all on.",
    ),
  ignoredErrors: (lenient: boolean) =>
    approximated(
      'ignored-errors',
      lenient
        ? 'No bad certificate fails the handshake, whatever is wrong with it; ssl_c_verify still tells.'
        : 'A certificate with one of the ignored errors fails the handshake.',
    ),
  oneAuthorityFile: () =>
    approximated(
      'second-authority-file',
      'Envoy takes one file of authorities, so it trusts only those of ca-file.',
      'Add those of ca-verify-file to it.',
    ),
  deepWildcards: () =>
    difference(
      'deep-wildcards',
      'In the choice of a certificate, *.a.test also takes names further down, such as x.y.a.test.',
    ),
  noStaple: (path: string) =>
    warning(
      'ocsp-not-stapled',
      `${path} is not stapled. To staple it, set ocsp_staple, and reload Envoy before it expires.`,
    ),
  escapedNames: () =>
    difference(
      'escaped-names',
      'A field of a certificate\'s name keeps the backslashes of RFC 2253, as in "Acme\\, Inc.". Comparisons with plain text allow for them; regexes and headers do not.',
    ),
  nameless: () =>
    approximated(
      'sni-may-be-empty',
      'Where its SNI comes out empty, Envoy refuses the server; HAProxy took a certificate for any name.',
      'Add verifyhost.',
    ),
  negativeFilter: () =>
    approximated('negative-filter', 'A name that a "!" filter leaves out still gets the certificate of the wildcard.'),
  unreadCertificate: (path: string) =>
    unmapped(
      'unread-certificate',
      `The names in ${path} choose its options, and it is not on this machine, so it is not served.`,
      `Pass --map-path ${path}=FILE, or write its names in the list.`,
    ),
  notStrict: () =>
    approximated(
      'not-strict',
      'The certificates are not on this machine, so their names are unknown, and a client that asks for another name gets the first.',
      'Say where they are, with --map-path or --root.',
    ),
  unlistedFolder: (path: string, standIn: string) =>
    approximated(
      'unlisted-folder',
      `Envoy needs each certificate by name, and none is in ${path} on this machine, so only ${standIn} is served.`,
      `Pass --map-path ${path}=DIR.`,
    ),
  computedSni: () =>
    unmapped(
      'computed-sni',
      'Its SNI rests on a variable, or on something that Envoy cannot compute.',
      'Send a fixed name, or req.hdr(host).',
    ),
  unverifiedCheck: () =>
    approximated('unverified-check', 'Its checks use TLS, but verify no certificate and show none.'),
};
