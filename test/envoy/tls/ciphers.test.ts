import { expect, test } from 'vitest';
import { chooseCiphers } from '../../../src/envoy/tls/ciphers.js';

test('keywords intersect with + and exclusions hold wherever they stand', () => {
  expect(chooseCiphers('!AES128:ECDH+AESGCM:!aNULL:!MD5')).toEqual({
    kept: ['ECDHE-ECDSA-AES256-GCM-SHA384', 'ECDHE-RSA-AES256-GCM-SHA384'],
    lost: [],
    unreadable: [],
    broken: [],
  });
});

test('a suite removed with - can come back, and + moves suites to the end', () => {
  expect(chooseCiphers('AES128-SHA:AES256-SHA:-AES128:AES128-SHA').kept).toEqual(['AES256-SHA', 'AES128-SHA']);
  expect(chooseCiphers('AES128-SHA:AES256-SHA:+AES128:+ECDHE').kept).toEqual(['AES256-SHA', 'AES128-SHA']);
  expect(chooseCiphers('AES128-SHA:AES256-SHA:@STRENGTH').kept).toEqual(['AES256-SHA', 'AES128-SHA']);
});

test('general keywords leave 3DES out, and levels and TLS 1.3 names change nothing', () => {
  const { kept, unreadable } = chooseCiphers('DEFAULT@SECLEVEL=1:TLS_AES_128_GCM_SHA256:!CHACHA20');
  expect(kept).toContain('ECDHE-RSA-AES128-SHA');
  expect(kept.filter((name) => /DES|CHACHA|^DHE/.test(name))).toEqual([]);
  expect(unreadable).toEqual([]);
});

test('suites that Envoy lacks are named', () => {
  expect(chooseCiphers('DHE-RSA-AES256-GCM-SHA384:ECDHE-RSA-AES256-SHA384:RC4-SHA:AES128-SHA')).toMatchObject({
    kept: ['AES128-SHA'],
    lost: ['DHE-RSA-AES256-GCM-SHA384', 'ECDHE-RSA-AES256-SHA384', 'RC4-SHA'],
  });
});

test('a stray space is told from a space between suites, and from a misprint', () => {
  expect(chooseCiphers('AES128-SHA AES256-SHA:ECDHE-RSA-AES128-GCM -SHA256:ECDHE-RSA-AES265-SHA')).toMatchObject({
    broken: ['ECDHE-RSA-AES128-GCM -SHA256'],
    unreadable: ['ECDHE-RSA-AES265-SHA'],
    kept: ['AES128-SHA', 'AES256-SHA'],
  });
});
