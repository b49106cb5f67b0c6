// What both sides of TLS set: versions, suites, curves, certificates and whom to trust.
import { entryOf } from '../../model/collections.js';
import type { Certificate, TlsParameters, TlsVersion } from '../../model/tls.js';
import { TLS } from '../../report/catalogue/tls.js';
import type { Ledger } from '../../report/ledger.js';
import type { Settings } from '../resources.js';
import { chooseCiphers, type CipherChoice } from './ciphers.js';

/** What Envoy offers when it is given no list. */
const ENVOY_SUITES = 'ECDHE+AESGCM:ECDHE+CHACHA20';
/** TLS 1.0 and 1.1 can use none of those. */
const OLD_SUITES = `${ENVOY_SUITES}:ECDHE+SHA1`;

/** Envoy alone would refuse a peer that has only the larger two. */
const USUAL_CURVES = ['X25519', 'P-256', 'P-384', 'P-521'];
const CURVES: Readonly<Record<string, string>> = {
  x25519: 'X25519',
  x25519mlkem768: 'X25519MLKEM768',
  prime256v1: 'P-256',
  secp256r1: 'P-256',
  'p-256': 'P-256',
  secp384r1: 'P-384',
  'p-384': 'P-384',
  secp521r1: 'P-521',
  'p-521': 'P-521',
};

const spell = (version: TlsVersion): string => `TLSv${version.replace('.', '_')}`;

/** Remembers the cipher strings that it has evaluated: thousands of sites may share one. */
export class TlsSettings {
  private readonly choices = new Map<string, CipherChoice>();

  constructor(readonly ledger: Ledger) {}

  parameters(tls: TlsParameters, side: 'listener' | 'upstream'): Settings {
    const max = tls.maxVersion ?? '1.3';
    const min = tls.minVersion ?? (max < '1.2' ? max : '1.2');
    const suites = min === '1.3' ? undefined : this.suites(tls, min, max);
    const lowest = suites?.length === 0 && max === '1.3' ? max : min;
    return {
      tls_minimum_protocol_version: lowest === '1.2' ? undefined : spell(lowest),
      // Towards an upstream, Envoy stops at 1.2 unless told otherwise.
      tls_maximum_protocol_version: max === '1.3' && side === 'listener' ? undefined : spell(max),
      cipher_suites: suites?.length ? suites : undefined,
      ecdh_curves: this.curves(tls),
    };
  }

  certificate({ chain, key }: Certificate): Settings {
    this.ledger.needsFile(chain, 'certificate');
    this.ledger.needsFile(key, 'key');
    return { certificate_chain: { filename: chain }, private_key: { filename: key } };
  }

  trust({ authorities, revocations }: { authorities: string; revocations?: string }): Settings {
    this.ledger.notice(TLS.partialChains());
    this.ledger.needsFile(authorities, 'authorities');
    if (revocations) this.ledger.needsFile(revocations, 'revocations');
    return { trusted_ca: { filename: authorities }, crl: revocations ? { filename: revocations } : undefined };
  }

  private suites({ ciphers }: TlsParameters, min: TlsVersion, max: TlsVersion): string[] | undefined {
    if (!ciphers) return min < '1.2' ? [...this.choose(OLD_SUITES).kept] : undefined;
    const { kept, lost, unreadable, broken } = this.choose(ciphers.list);
    const { origins } = ciphers;
    if (broken.length) this.ledger.note(origins, TLS.brokenSuites(broken));
    if (unreadable.length) this.ledger.note(origins, TLS.unreadableSuites(unreadable));
    if (!kept.length) this.ledger.note(origins, TLS.noSuites(max === '1.3'));
    else if (lost.length) this.ledger.note(origins, TLS.lostSuites(lost));
    return [...kept];
  }

  private choose(list: string): CipherChoice {
    return entryOf(this.choices, list, () => chooseCiphers(list));
  }

  private curves({ curves }: TlsParameters): string[] {
    if (!curves || curves.names.includes('auto')) return [...USUAL_CURVES];
    const find = (name: string): string | undefined =>
      Object.hasOwn(CURVES, name.toLowerCase()) ? CURVES[name.toLowerCase()] : undefined;
    const kept = [...new Set(curves.names.flatMap((name) => find(name) ?? []))];
    const lost = curves.names.filter((name) => !find(name));
    if (lost.length) this.ledger.note(curves.origins, TLS.lostCurves(lost, kept.length > 0));
    return kept.length ? kept : [...USUAL_CURVES];
  }
}
