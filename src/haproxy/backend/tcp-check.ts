// Checks that are not HTTP, as bytes to send and bytes to expect.
import type { Probe } from '../../model/pool.js';
import { CHECKS } from '../../report/catalogue/haproxy-checks.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import type { Configuration } from '../configuration.js';
import { fail } from '../problem.js';
import { Options, required } from '../syntax/arguments.js';
import type { Line, Section } from '../syntax/section.js';
import { readExpectation, soughtText } from './http-check.js';

export const CONNECT: Probe = { kind: 'tcp', expect: [] };

const hex = (text: string): string => Buffer.from(text).toString('hex');
const binary = (text: string): string =>
  /^([0-9a-f]{2})+$/i.test(text) ? text.toLowerCase() : fail(SYNTAX.invalid(text, 'hexadecimal'));

function readExpect({ args }: Line): string {
  const { negated, kind, pattern } = readExpectation(args);
  if (kind === 'binary' && !negated) return binary(pattern);
  const text = kind === 'string' ? pattern : kind === 'rstring' ? soughtText(pattern) : undefined;
  return text === undefined || negated ? fail(CHECKS.expectation()) : hex(text);
}

/** Envoy sends everything at once, and looks for the answers in order. */
export function scriptedProbe(config: Configuration, backend: Section): Probe {
  const all = backend.nearest('tcp-check connect', 'tcp-check send', 'tcp-check send-binary', 'tcp-check expect');
  const next = all.findIndex(({ key }, at) => at > 0 && key === 'tcp-check connect');
  for (const line of next < 0 ? [] : all.slice(next)) config.note(line, CHECKS.oneExchange());
  const [send, expect]: [string[], string[]] = [[], []];
  for (const line of next < 0 ? all : all.slice(0, next)) {
    if (line.key === 'tcp-check expect') expect.push(config.take(line, readExpect) ?? '');
    if (!line.key.startsWith('tcp-check send')) continue;
    if (expect.length) config.note(line, CHECKS.sentAtOnce());
    send.push(
      config.take(line, ({ key, args }) => (key.endsWith('binary') ? binary : hex)(required(args[0], 'data'))) ?? '',
    );
  }
  return { kind: 'tcp', send: send.join('') || undefined, expect: expect.filter(Boolean) };
}

/** A login without a password, then a quit, so that the server counts no aborted connection against the proxy. */
export function mysqlProbe({ args }: Line): Probe {
  const options = Options.read(args, { user: 1, 'post-41': 0, 'pre-41': 0 });
  const user = options.value('user');
  // The greeting: packet 0, protocol 10.
  if (!user) return { kind: 'tcp', expect: ['00000a'] };
  const login = `${options.has('pre-41') ? '0080000001' : `008200000080000121${'00'.repeat(23)}`}${hex(user)}0000`;
  const length = Buffer.alloc(3);
  length.writeUIntLE(login.length / 2, 0, 3);
  return { kind: 'tcp', send: `${length.toString('hex')}01${login}0100000001`, expect: ['00000a'] };
}

/** A start-up message, to which a live server answers with a request to authenticate. */
export function postgresProbe({ args }: Line): Probe {
  const body = `00030000${hex(`user\0${required(Options.read(args, { user: 1 }).value('user'), '"user"')}\0\0`)}`;
  return { kind: 'tcp', send: (body.length / 2 + 4).toString(16).padStart(8, '0') + body, expect: ['52000000'] };
}

export const REDIS: Probe = { kind: 'tcp', send: hex('*1\r\n$4\r\nPING\r\n'), expect: [hex('+PONG\r\n')] };
export const SMTP: Probe = { kind: 'tcp', expect: [hex('220')] };
/** An anonymous bind, and the result code for success. */
export const LDAP: Probe = { kind: 'tcp', send: '300c020101600702010304008000', expect: ['0a0100'] };
