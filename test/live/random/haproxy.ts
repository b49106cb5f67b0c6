// A random HAProxy configuration: one frontend and its backends.
import { Dice } from './dice.js';

function criterion(dice: Dice): string {
  const flag = dice.pick('', '', '-i ');
  return dice.one(
    () => `path_beg ${flag}${dice.several(1, 2, dice.path).join(' ')}`,
    () => `path_beg ${dice.path()}`,
    () => `path ${flag}${dice.path()}`,
    () => `path_end ${flag}.png .css`,
    () => `${dice.pick('path_sub', 'path_dir')} ${dice.pick('api', 'b')}`,
    () => `path_reg ${flag}${dice.regex()}`,
    () => `hdr(host) -i ${dice.host()}`,
    () => dice.pick('hdr_end(host) -i .a.example', 'hdr_beg(host) www.', 'hdr_dom(host) b.example'),
    () => `base_beg ${dice.host()}${dice.path()}`,
    () =>
      `${dice.pick('hdr', 'hdr_sub', 'req.fhdr')}(${dice.header()}) ${dice.pick('', '-m str ')}${flag}${dice.word()}`
        .replace(/(hdr_sub\S+) -m str/, '$1')
        .replace(/(fhdr\S+) (?!-m)/, '$1 -m beg '),
    () => `hdr(${dice.header()}) -m found`,
    () => `url_param(q) ${dice.pick('-m found', dice.word())}`,
    () => `req.cook(k) ${dice.pick('-m found', `-m str ${dice.word()}`)}`,
    () => `var(txn.v) -m str ${dice.word()}`,
    () => `method ${dice.method()}`,
    () => `src ${dice.network()}`,
  );
}

function condition(dice: Dice, acls: readonly string[]): string {
  const term = (): string =>
    dice.pick('', '', '', '!') + (acls.length && dice.below(2) ? dice.pick(...acls) : `{ ${criterion(dice)} }`);
  const alternatives = dice.several(1, dice.pick(1, 1, 2), () => dice.several(1, 2, term).join(' '));
  return `${dice.pick('if', 'if', 'if', 'if', 'if', 'unless')} ${alternatives.join(' || ')}`;
}

function format(dice: Dice): string {
  const sample = dice.pick(
    'path',
    'src',
    'method',
    'query',
    'hdr(host),lower',
    `hdr(${dice.header()})`,
    'url_param(q)',
    'var(txn.v)',
    'path,field(2,/)',
  );
  return dice.pick(dice.word(), dice.word(), `%[${sample}]`, `v-%[${sample}]`);
}

function rule(dice: Dice, acls: readonly string[]): string {
  const when = (): string => condition(dice, acls);
  const often = (): string => dice.maybe(2, when).join('');
  return dice.one(
    () => `http-request deny ${dice.pick('', 'deny_status 404 ')}${when()}`,
    () => `http-request allow ${when()}`,
    () => `http-request ${dice.pick('set', 'add')}-header ${dice.header()} ${format(dice)} ${often()}`,
    () => `http-request set-header ${dice.header()} ${format(dice)} ${often()}`,
    () => `http-request del-header ${dice.header()} ${often()}`,
    () => `http-request set-var(txn.v) ${dice.pick(`str(${dice.word()})`, `hdr(${dice.header()})`)} ${often()}`,
    () => `http-request set-path ${dice.pick(dice.path(), '/api%[path]')} ${when()}`,
    () => `http-request replace-path ^/a/(.*) ${dice.pick('/b/\\1', '/\\1')} ${often()}`,
    () => `http-request set-query ${dice.pick('q=one', 'n=1&%[query]')} ${when()}`,
    () =>
      `${dice.pick('http-request ', '')}redirect ${dice.pick('location /new', 'prefix /new code 301', 'scheme https', 'prefix https://b.example drop-query')} ${when()}`,
    () =>
      `http-request return status ${dice.pick(200, 418)} content-type text/plain lf-string ${format(dice)}. ${when()}`,
    () =>
      `http-response ${dice.pick('set', 'add')}-header ${dice.header()} ${dice.word()} ${dice.pick('', 'if { status 200 }', 'if { var(txn.v) -m found }')}`,
    () => `http-after-response set-header ${dice.header()} ${dice.word()}`,
  );
}

export const HAPROXY_PREAMBLE =
  'defaults\n  mode http\n  timeout connect 5s\n  timeout client 30s\n  timeout server 30s\n';

/** The seed names its sections and its port, so that several configurations can share one run. */
export function randomHaproxy(seed: number): string {
  const dice = new Dice(seed);
  const acls = dice.several(0, 3, (at) => `c${at}`);
  const backends = dice.several(1, 3, (at) => `b${seed}_${at}`);
  const section = (header: string, lines: readonly string[]): string => [header, ...lines].join('\n  ');
  const frontend = section(`frontend f${seed}`, [
    `bind :${1000 + seed}`,
    ...dice.maybe(3, () => `option forwardfor${dice.pick('', ' if-none', ' except 10.0.0.0/8')}`),
    ...acls.flatMap((name) => dice.several(1, 2, () => `acl ${name} ${criterion(dice)}`)),
    ...dice.several(1, 5, () => rule(dice, acls)),
    ...dice.several(0, 3, () => `use_backend ${dice.pick(...backends)} ${condition(dice, acls)}`),
    ...(dice.below(6) ? [`default_backend ${backends[0]}`] : []),
  ]);
  const pools = backends.map((name, at) =>
    section(`backend ${name}`, [
      ...dice.several(0, 2, () => rule(dice, [])),
      'retries 0',
      `server s 127.0.0.1:${9001 + at}`,
    ]),
  );
  return `${[frontend, ...pools].join('\n')}\n`;
}
