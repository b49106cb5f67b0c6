// Text of the source must stay text. It passes through YAML, format strings, CEL, regexes and Lua on its way.
import { once } from 'node:events';
import { createServer, request, type IncomingHttpHeaders } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { translate } from '../../src/index.js';
import { escapePath } from '../../src/model/text.js';
import { findProgram } from '../../src/verify/programs.js';
import { Sandbox } from '../../src/verify/sandbox.js';

const TRAPS = [
  ...[
    '%REQ(:path)%',
    '%CEL(1+1)%',
    '%%',
    '100%',
    ')%',
    '\\1',
    '\\n',
    '\\',
    '*a',
    '&a',
    '!!null',
    '- a',
    'a: b',
    'a #b',
    '---',
  ],
  ...[
    "' + 'a",
    '" .. 1 .. "',
    ']]',
    ']==]',
    '--[[',
    '{a: b}',
    '.*',
    '(?i)',
    'true',
    '~',
    '0x10',
    '1e3',
    '<b>',
    'é',
    '😀',
    '\u2028',
  ],
];
const piece = fc.oneof(fc.constantFrom(...TRAPS), fc.string({ minLength: 1, maxLength: 4 }));
const mixtures = fc.sample(fc.array(piece, { minLength: 2, maxLength: 4 }), {
  seed: Number(process.env.SEED ?? 1),
  numRuns: 40,
});
const TEXTS = [...TRAPS, ...mixtures.map((pieces) => pieces.join('').replace(/^ | $/g, '_'))];

/** Node reads and writes headers as Latin-1. */
const onWire = (text: string): string => Buffer.from(text).toString('latin1');
/** What stays special in a path whatever the quoting: escapes, the query, dot segments and doubled slashes. */
const inPath = (text: string): string => `p${text.replace(/[%?#/]/g, '')}`;

interface Source {
  readonly texts: readonly string[];
  readonly write: (texts: readonly string[], listen: string, upstream: string) => string;
  /** The path that is asked for, and the one that the upstream must see. */
  readonly paths: (text: string, at: number) => readonly [string, string];
}

const haproxyWord = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
const haproxyFormat = (text: string): string => haproxyWord(text.replaceAll('%', '%%'));
const HAPROXY: Source = {
  texts: TEXTS,
  paths: (text, at) => [`/${at}/`, `/to/${escapePath(inPath(text))}`],
  write: (texts, listen, upstream) =>
    `defaults\n mode http\nfrontend web\n bind unix@${listen}\n use_backend b%[path,field(2,/)]\n` +
    texts
      .map(
        (text, at) => `backend b${at}
 http-request set-header plain ${haproxyFormat(text)}
 http-request set-header joined ${haproxyFormat(text)}%[method,lower]
 http-request set-header coded ${haproxyFormat(text)}%[method,base64]
 http-request set-header chosen ${haproxyFormat(text)} if { req.fhdr(asked) -m str -- ${haproxyWord(`x${text}`)} }
 http-request set-path /to/${haproxyFormat(escapePath(inPath(text)))}
 server ${haproxyWord(`s${text}`)} unix@${upstream}\n`,
      )
      .join(''),
};

const nginxWord = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`;
const NGINX: Source = {
  // nginx has no way to write a dollar sign.
  texts: TEXTS.map((text) => text.replaceAll('$', 'S')),
  paths: (text, at) => [escapePath(`/${at}/${inPath(text)}/end`), escapePath(`/to/${inPath(text)}/end`)],
  write: (texts, listen, upstream) =>
    `upstream app { server unix:${upstream}; }\n` +
    texts
      .map((text, at) => `map $http_asked $chosen${at} { ${nginxWord(`x${text}`)} ${nginxWord(text)}; }\n`)
      .join('') +
    `map $request_method $lower { GET get; }\nmap $request_method $coded { GET R0VU; }\nserver { listen unix:${listen}; access_log off;\n` +
    texts
      .map(
        (text, at) => `location ${nginxWord(`/${at}/${inPath(text)}/`)} {
  proxy_set_header plain ${nginxWord(text)};
  proxy_set_header joined ${nginxWord(`${text}$lower`)};
  proxy_set_header coded ${nginxWord(`${text}$coded`)};
  proxy_set_header chosen $chosen${at};
  rewrite ^/.*/(end)$ ${nginxWord(`/to/${inPath(text)}/$1`)} break;
  proxy_pass http://app;
}\n`,
      )
      .join('') +
    '}\n',
};

function send(socketPath: string, path: string, asked: string): Promise<number | undefined> {
  return new Promise((resolve, reject) => {
    request({ socketPath, path, headers: { asked }, agent: false }, (response) => resolve(response.resume().statusCode))
      .on('error', reject)
      .end();
  });
}

it.each([
  ['HAProxy', HAPROXY],
  ['nginx', NGINX],
])('any text in a header, path or name of %s reaches the upstream as that text', async (_, { texts, write, paths }) => {
  await Sandbox.with(async (sandbox) => {
    const [listen, behind] = [`${sandbox.folder}/envoy.sock`, `${sandbox.folder}/upstream.sock`];
    const config = sandbox.write('envoy.yaml', translate(write(texts, listen, behind)).config);
    const envoy = sandbox.start(findProgram('envoy'), ['-c', config, '--concurrency', '1', '--disable-hot-restart']);
    while (envoy.isAlive() && !envoy.output().includes('starting workers')) await sleep(50);
    expect(envoy.isAlive(), envoy.output().slice(-1500)).toBe(true);

    const received: IncomingHttpHeaders[] = [];
    const upstream = createServer(({ url, headers }, response) => {
      received.push({ ...headers, url });
      response.end();
    });
    await once(upstream.listen(behind).unref(), 'listening');
    for (const [at, text] of texts.entries()) {
      const [[path, url], plain] = [paths(text, at), onWire(text)];
      expect.soft(await send(listen, path, `x${plain}`), text).toBe(200);
      expect
        .soft(received.pop(), text)
        .toMatchObject({ url, plain, joined: `${plain}get`, coded: `${plain}R0VU`, chosen: plain });
    }
    upstream.close();
  });
});
