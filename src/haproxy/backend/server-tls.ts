import type { Value } from '../../model/expression.js';
import { equals } from '../../model/tests.js';
import type { UpstreamTls } from '../../model/tls.js';
import { choice, isNeverEmpty, literal } from '../../model/values.js';
import { TLS } from '../../report/catalogue/haproxy-tls.js';
import { certificatesAt } from '../certificates.js';
import { readSample } from '../expression/evaluate.js';
import { fail } from '../problem.js';
import type { Scope } from '../scope.js';
import { oneOf, required } from '../syntax/arguments.js';
import { tlsParameters, underBase, withTlsDefaults } from '../tls.js';
import type { Declared } from './servers.js';
import { settled } from './settled.js';

function serverName(expression: string, scope: Scope): Value {
  const value = settled(readSample(expression, scope).value);
  return value ?? fail(TLS.computedSni());
}

/** The certificate is verified unless the line or the global section says otherwise. Its name is the SNI, if one is sent. */
export function serverTls({ options: own, origins }: Declared, scope: Scope): UpstreamTls {
  const { config, line } = scope;
  const options = withTlsDefaults(config, 'server', own);
  const mode =
    options.value('verify') ?? config.setting(config.global, 'ssl-server-verify', (word) => word) ?? 'required';
  const sni = options.read('sni', (expression) => serverName(expression, scope));
  const host = options.isOn('verifyhost') ? options.read('verifyhost', literal) : undefined;
  const verify =
    oneOf(mode, 'none', 'required') === 'none'
      ? undefined
      : {
          authorities: underBase(config, 'ca-base', required(options.value('ca-file'), '"ca-file", or "verify none"')),
          name: sni && host ? choice(equals(sni, ''), host, sni) : (sni ?? host),
          revocations: options.read('crl-file', (path) => underBase(config, 'ca-base', path)),
        };
  if (verify && sni && !host && !isNeverEmpty(sni)) config.note(line, TLS.nameless());
  const certificate = options.read('crt', (path) => certificatesAt(config, line, path)[0]);
  return { ...tlsParameters(config, 'server', options, origins), sni, verify, certificate };
}
