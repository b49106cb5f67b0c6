import { approximated, difference, unmapped } from '../finding.js';

const MOST_NAMED = 4;

function some(names: readonly string[]): string {
  const more = names.length - MOST_NAMED;
  return more > 1 ? `${names.slice(0, MOST_NAMED).join(', ')} and ${more} more` : names.join(', ');
}

const quoted = (words: readonly string[]): string => some(words.map((word) => `"${word}"`));

export const TLS = {
  lostSuites: (names: readonly string[]) =>
    approximated(
      'cipher-suites-lost',
      `Envoy lacks ${some(names)}. The list's other suites are kept; a peer that has none of those cannot connect with TLS 1.2 or below.`,
    ),
  brokenSuites: (names: readonly string[]) =>
    approximated(
      'cipher-list-broken',
      `A stray space breaks ${quoted(names)} in the cipher list. The suites that can be read are kept.`,
      'Remove the space and translate again.',
    ),
  unreadableSuites: (words: readonly string[]) =>
    approximated(
      'cipher-list-unreadable',
      `The cipher list has ${quoted(words)}, which names no suite and is skipped. The suites that can be read are kept.`,
      'Look for a misprint or a stray space in the list.',
    ),
  noSuites: (hasNewest: boolean) =>
    unmapped(
      'no-cipher-suite',
      `Envoy has none of the suites in this list, so it uses ${hasNewest ? 'TLS 1.3 alone' : 'its own ECDHE suites'}.`,
      'Add ECDHE suites with AES-GCM or ChaCha20 to the list.',
    ),
  lostCurves: (names: readonly string[], someKept: boolean) =>
    approximated(
      'curves-lost',
      `Envoy lacks ${some(names)}, and offers ${someKept ? 'the other curves of the list' : 'X25519, P-256, P-384 and P-521 instead'}.`,
    ),
  uncomputedName: (guards: boolean) =>
    unmapped(
      'tls-name-lost',
      guards
        ? "Envoy cannot compute the name that the upstream's certificate must have, so nothing is sent to it."
        : 'Envoy cannot compute this server name, so it sends the upstream no SNI.',
      'Give the upstream a fixed name.',
    ),
  sharedName: () =>
    approximated(
      'tls-name-shared',
      'The TLS name that is computed for this server is used for every server of its pool.',
    ),
  quicClientCertificates: () =>
    unmapped(
      'quic-client-certificates',
      'Envoy cannot check client certificates over HTTP/3, so it refuses HTTP/3 for these names. Browsers fall back to TCP.',
      'Stop advertising HTTP/3 for these names.',
    ),
  mergedContexts: () =>
    difference(
      'certificates-by-own-names',
      'This listener has too many certificates for a filter chain each, so Envoy picks a certificate by the names in it rather than by the names of its site. A name that no certificate holds gets the default one.',
    ),
  certificateChoice: () =>
    difference(
      'certificate-choice',
      'Among several certificates Envoy matches the SNI, in lower case only, against subject alternative names; the common name counts only in a certificate without any.',
    ),
  partialChains: () =>
    difference(
      'partial-chains',
      'Envoy trusts every certificate in a file of authorities by itself, even one whose root is not in the file, and does not limit the length of the chain that an upstream shows.',
    ),
  commonNameIgnored: () =>
    difference(
      'common-name-ignored',
      "Envoy looks for an upstream's name among its certificate's subject alternative names only, never in the common name.",
    ),
};
