// Throwaway credentials. Node can sign but cannot write X.509, and the little DER that it takes spares us openssl.
import { generateKeyPairSync, sign } from 'node:crypto';

function der(tag: number, ...contents: readonly Uint8Array[]): Buffer {
  const body = Buffer.concat(contents);
  const { length } = body;
  const size = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const sequence = (...contents: readonly Uint8Array[]): Buffer => der(0x30, ...contents);
const identifier = (hex: string): Buffer => der(0x06, Buffer.from(hex, 'hex'));
const yes = (): Buffer => der(0x01, Buffer.from([0xff]));

const SHA256_WITH_RSA = '2a864886f70d01010b';
const COMMON_NAME = '550403';
const ALTERNATIVE_NAMES = '551d11';
const BASIC_CONSTRAINTS = '551d13';
const AUTHORITY = 'envoy-migrate stand-in authority';
const DAY_MS = 86_400_000;

const nameOf = (common: string): Buffer =>
  sequence(der(0x31, sequence(identifier(COMMON_NAME), der(0x0c, Buffer.from(common.slice(0, 64))))));

function timeFromNow(ms: number): Buffer {
  const digits = new Date(Date.now() + ms).toISOString().replace(/\D/g, '');
  return der(0x17, Buffer.from(`${digits.slice(2, 14)}Z`));
}

export interface Issued {
  /** As Node shows it. */
  readonly serial: string;
  readonly pem: string;
}

/** One key serves the authority and all that it issues: making a key is slow, and these protect nothing. */
export class Authority {
  private readonly keys = generateKeyPairSync('rsa', { modulusLength: 2048 });
  private issued = 0;
  readonly key = String(this.keys.privateKey.export({ type: 'pkcs8', format: 'pem' }));
  readonly pem = this.sign(AUTHORITY, [sequence(identifier(BASIC_CONSTRAINTS), yes(), der(0x04, sequence(yes())))]).pem;

  issue(names: readonly [string, ...string[]]): Issued {
    const alternatives = sequence(...names.slice(0, 200).map((name) => der(0x82, Buffer.from(name))));
    return this.sign(names[0], [sequence(identifier(ALTERNATIVE_NAMES), der(0x04, alternatives))]);
  }

  private sign(subject: string, extensions: readonly Buffer[]): Issued {
    const serial = (0x10000000 + ++this.issued).toString(16).toUpperCase();
    const algorithm = sequence(identifier(SHA256_WITH_RSA), der(0x05));
    const content = sequence(
      der(0xa0, der(0x02, Buffer.from([2]))),
      der(0x02, Buffer.from(serial, 'hex')),
      algorithm,
      nameOf(AUTHORITY),
      sequence(timeFromNow(-DAY_MS), timeFromNow(DAY_MS)),
      nameOf(subject),
      this.keys.publicKey.export({ type: 'spki', format: 'der' }),
      der(0xa3, sequence(...extensions)),
    );
    const signature = der(0x03, Buffer.from([0]), sign('sha256', content, this.keys.privateKey));
    const lines = sequence(content, algorithm, signature)
      .toString('base64')
      .replace(/.{1,64}/g, '$&\n');
    return { serial, pem: `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n` };
  }
}

/** One user whom no password fits, since Envoy refuses an empty password file. */
export const STAND_IN_USERS = `nobody:{SHA}${'A'.repeat(27)}=\n`;
