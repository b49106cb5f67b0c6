// The cipher suites of TLS 1.2 and below that configurations ask for, and the OpenSSL keywords that select each.

export interface Suite {
  readonly name: string;
  readonly keywords: ReadonlySet<string>;
  readonly bits: number;
  readonly inEnvoy: boolean;
}

const EXCHANGES: Readonly<Record<string, string>> = {
  'ECDHE-ECDSA-': 'ECDHE EECDH ECDH kECDHE kEECDH aECDSA ECDSA',
  'ECDHE-RSA-': 'ECDHE EECDH ECDH kECDHE kEECDH aRSA',
  'DHE-DSS-': 'DHE EDH DH kDHE kEDH aDSS DSS',
  'DHE-RSA-': 'DHE EDH DH kDHE kEDH aRSA',
  '': 'RSA kRSA aRSA',
};

const CIPHERS: Readonly<Record<string, string>> = {
  'AES256-GCM-SHA384': 'AES AES256 AESGCM TLSv1.2',
  'CHACHA20-POLY1305': 'CHACHA20 TLSv1.2',
  'AES128-GCM-SHA256': 'AES AES128 AESGCM TLSv1.2',
  'AES256-SHA384': 'AES AES256 CBC SHA384 TLSv1.2',
  'AES256-SHA256': 'AES AES256 CBC SHA256 TLSv1.2',
  'AES128-SHA256': 'AES AES128 CBC SHA256 TLSv1.2',
  'AES256-SHA': 'AES AES256 CBC SHA SHA1',
  'AES128-SHA': 'AES AES128 CBC SHA SHA1',
};

const NO_SUCH_SUITE = /^(ECDHE-.*AES256-SHA256|(DHE-.*)?AES256-SHA384|(DHE-DSS-)?CHACHA20-POLY1305)$/;
const IN_ENVOY = /^((ECDHE-(ECDSA|RSA)-)?(.*-GCM-.*|CHACHA20-POLY1305|AES\d+-SHA)|ECDHE-RSA-AES128-SHA256)$/;

/** In OpenSSL's order of preference. */
export function knownSuites(): Suite[] {
  const suites = Object.entries(CIPHERS).flatMap(([cipher, traits]) =>
    Object.entries(EXCHANGES).map(([prefix, exchange]): Suite => {
      const name = prefix + cipher;
      const version = traits.includes('TLSv1.2') ? '' : prefix.startsWith('EC') ? 'TLSv1 TLSv1.0' : 'SSLv3';
      const keywords = new Set(`${exchange} ${traits} ALL HIGH FIPS ${version}`.trim().split(' '));
      const inEnvoy = !prefix.startsWith('DHE') && IN_ENVOY.test(name);
      return { name, keywords, bits: cipher.startsWith('AES128') ? 128 : 256, inEnvoy };
    }),
  );
  const real = suites.filter(({ name }) => !NO_SUCH_SUITE.test(name));
  return [
    ...real.filter(({ keywords }) => !keywords.has('kRSA')),
    ...real.filter(({ keywords }) => keywords.has('kRSA')),
    // Current builds of OpenSSL leave it out of every general keyword.
    { name: 'DES-CBC3-SHA', keywords: new Set(['3DES']), bits: 112, inEnvoy: true },
  ];
}

/** OpenSSL's keywords that select none of the suites above. */
export const OTHER_KEYWORDS =
  /^(COMPLEMENTOF(ALL|DEFAULT)|MEDIUM|LOW|EXP(ORT(40|56)?)?|[ae]?NULL|A(EC)?DH|[ak]?(PSK|SRP|GOST\w*|KRB5)|k?(EC)?DHEPSK|kRSAPSK|[ak](EC)?DH[rde]?|AESCCM8?|(ARIA|CAMELLIA)(128|256|GCM)?|DES|RC[24]|IDEA|SEED|MD5|SSLv2|SUITEB\w+)$/;

/** The names of real suites that are too rare to list. Envoy has none of them. */
export const OTHER_SUITES =
  /^(EXP-)?(((EC)?DHE?|EDH)-(RSA|DSS|ECDSA|PSK)-|(RSA-)?PSK-|A(EC)?DH-|KRB5-|SRP-(RSA-|DSS-)?)?((AES|ARIA|CAMELLIA)-?(128|256)(-GCM|-CBC)?-(SHA(256|384)?|CCM8?)|(3?DES(-EDE)?-CBC3?|RC4|RC2-CBC|SEED|IDEA-CBC|NULL)-(SHA(256)?|MD5)|CHACHA20-POLY1305(-OLD)?)$/;
