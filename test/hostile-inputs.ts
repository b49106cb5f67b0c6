// Inputs that are built to be expensive. The tests check their outcome, and the benchmark their time and memory.
import { LIMITS } from '../src/input/limits.js';

export interface Hostile {
  readonly name: string;
  /** By name. The first is the main file. */
  readonly files: () => Readonly<Record<string, string>>;
  /** Words of the refusal. Without them it must translate. */
  readonly refusal?: string;
}

const times = (count: number, write: (at: number) => string): string =>
  Array.from({ length: count }, (_, at) => write(at)).join('');
const haproxy = (body: string): Record<string, string> => ({
  main: `backend app\n  mode http\n  server a 127.0.0.1:81\nfrontend web\n  mode http\n  bind :80\n  default_backend app\n${body}\n`,
});
const nginx = (body: string, before = ''): Record<string, string> => ({
  main: `${before}server { listen 80; ${body} }\n`,
});
const PASS = 'proxy_pass http://127.0.0.1:81;';
const DEEP = 20_000;

export const HOSTILE: readonly Hostile[] = [
  { name: 'a huge file', files: () => haproxy(' '.repeat(LIMITS.fileBytes)), refusal: 'larger than' },
  { name: 'millions of lines', files: () => haproxy('a\n'.repeat(8e6)), refusal: 'more than' },
  { name: 'millions of statements', files: () => nginx('a;'.repeat(8e6)), refusal: 'more than' },
  { name: 'millions of words on a line', files: () => haproxy('a '.repeat(8e6)), refusal: 'more than' },
  { name: 'millions of words in a statement', files: () => nginx(`${'a '.repeat(8e6)};`), refusal: 'more than' },
  { name: 'a huge word in HAProxy', files: () => haproxy(`description ${'a'.repeat(15e6)}`), refusal: 'longer than' },
  { name: 'a huge word in nginx', files: () => nginx(`return 200 "${'a'.repeat(15e6)}";`), refusal: 'longer than' },
  { name: 'nested blocks', files: () => nginx('location / {'.repeat(DEEP) + '}'.repeat(DEEP)), refusal: 'deep' },
  { name: 'nested .if', files: () => haproxy('.if 1\n'.repeat(DEEP) + '.endif\n'.repeat(DEEP)), refusal: 'nested' },
  {
    name: 'nested brackets in .if',
    files: () => haproxy(`.if ${'('.repeat(DEEP)}1${')'.repeat(DEEP)}\n.endif`),
    refusal: 'nested',
  },
  {
    name: 'a long chain of converters',
    files: () => haproxy(`http-request set-header A %[path${',lower,upper'.repeat(20_000)}]`),
    refusal: 'nested',
  },
  { name: 'an include cycle', files: () => nginx('include main;'), refusal: 'include' },
  {
    name: 'deep includes',
    files: () => ({
      ...nginx('include f0;'),
      ...Object.fromEntries(Array.from({ length: 200 }, (_, at) => [`f${at}`, `include f${at + 1};`])),
    }),
    refusal: 'nested',
  },
  {
    name: 'includes that multiply',
    files: () => ({
      ...nginx('include f0;'),
      ...Object.fromEntries(Array.from({ length: 12 }, (_, at) => [`f${at}`, `include f${at + 1};`.repeat(10)])),
      f12: '',
    }),
    refusal: 'included more than',
  },
  { name: 'every port in HAProxy', files: () => haproxy('bind :1-65535'), refusal: 'ports' },
  {
    name: 'every port in nginx',
    files: () => ({ main: 'stream { server { listen 1-65535; proxy_pass 127.0.0.1:81; } }' }),
    refusal: 'ports',
  },
  {
    name: 'a huge server template',
    files: () => haproxy('use_backend b\nbackend b\n  server-template s 1000000000 a.test:80'),
    refusal: 'servers',
  },
  {
    name: 'a variable that doubles in HAProxy',
    files: () => haproxy(`global\n  setenv A aaaa\n${'  setenv A "${A}${A}"\n'.repeat(60)}`),
    refusal: 'longer than',
  },
  {
    name: 'text that doubles in nginx',
    files: () => nginx(`set $a aaaa; ${'set $a $a$a;'.repeat(60)} return 200 $a;`),
    refusal: 'the most',
  },
  {
    name: 'a value that doubles in nginx',
    files: () => nginx(`set $a $uri; ${'set $a $a$a;'.repeat(60)} return 200 $a;`),
    refusal: 'the most',
  },
  {
    name: 'a long chain of maps',
    files: () =>
      nginx(
        'return 200 $m3000;',
        times(3000, (at) => `map ${at ? `$m${at}` : '$uri'} $m${at + 1} { a b; default $uri; }\n`),
      ),
    refusal: 'nested',
  },
  {
    name: 'a cycle of maps',
    files: () => nginx('return 200 $a;', 'map $a $b { default $a; } map $b $a { default $b; }'),
  },
  {
    name: 'independent conditions in HAProxy',
    files: () => haproxy(times(200, (at) => `http-request set-header H${at} 1 if { hdr(a${at}) b }\n`)),
  },
  {
    name: 'a long chain of conditional paths',
    files: () =>
      haproxy(times(60, (at) => `http-request replace-path ^/a${at}(.*) /b${at}\\1 if { path_beg /a${at} }\n`)),
  },
  {
    name: 'independent conditions in nginx',
    files: () =>
      nginx(
        `${times(60, (at) => `if ($arg_a${at}) { set $x "\${x}${at}"; }`)} location / { proxy_set_header X $x; ${PASS} }`,
      ),
  },
  {
    name: 'a long chain of rewrites',
    files: () =>
      nginx(
        `${times(60, (at) => `rewrite ^/(.*)a${at}(.*)$ /$2/$1;`)} location /a { ${PASS} } location / { return 404; }`,
      ),
  },
  {
    name: 'locations that rewrite to one another',
    files: () => nginx(times(30, (at) => `location ~ a${at}x { rewrite ^/(.*)/(.*)$ /$2$1 last; ${PASS} }`)),
    refusal: 'steps',
  },
  {
    name: 'a regex that backtracks',
    files: () => nginx(`set $a ${'a'.repeat(5000)}!; if ($a ~ "^(a+)+$") { return 403; }`),
  },
  {
    name: 'a regex that repeats repeats',
    files: () => nginx('location ~ "(((a{900}){900}){900}){900}" { return 403; }'),
  },
  {
    name: 'a regex with many lookaheads',
    files: () => nginx(`location ~ "${'(?!a.{9}b|[ab]c)[ab]*'.repeat(30)}c" { return 403; }`),
  },
  {
    name: 'a long list of addresses',
    files: () => ({
      ...haproxy('http-request deny if { src -f list }'),
      list: times(50_000, (at) => `10.${at >> 14}.${(at >> 6) & 255}.${(at & 63) * 4}\n`),
    }),
  },
  {
    name: 'a long list of paths',
    files: () => ({
      ...haproxy('http-request deny if { path -f list }'),
      list: times(50_000, (at) => `/page/${at}\n`),
    }),
  },
  {
    name: 'a large map',
    files: () =>
      nginx('if ($to) { return 301 $to; }', `map $uri $to {\n${times(10_000, (at) => `/a${at} /b${at};\n`)}}\n`),
  },
  { name: 'many locations', files: () => nginx(times(3000, (at) => `location /a${at}/ { ${PASS} }\n`)) },
  {
    name: 'many refusals',
    files: () => nginx(`${times(20_000, (at) => `deny 10.0.${at >> 7}.${(at & 127) * 2};\n`)} location / { ${PASS} }`),
  },
  { name: 'many misspelt directives', files: () => nginx(times(5000, (at) => `proxy_bufer_${at} on;\n`)) },
];
