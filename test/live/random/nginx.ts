// A random nginx configuration: the servers of one port, and a map.
import { Dice } from './dice.js';

const block = (header: string, lines: readonly string[]): string =>
  `${[`${header} {`, ...lines.flatMap((line) => line.split('\n'))].join('\n  ')}\n}`;

class Generator {
  private readonly dice: Dice;

  constructor(private readonly seed: number) {
    this.dice = new Dice(seed);
  }

  whole(): string {
    const { dice, seed } = this;
    const map = block(`map ${dice.pick('$http_x_a', '$arg_q')} $m${seed}`, [
      'default "";',
      'one first;',
      '~^t second;',
    ]);
    const names = ['_', 'a.example *.a.example', 'b.example api.*'];
    return `${[map, ...dice.several(1, 2, (at) => this.server(names[at && 1 + dice.below(2)] ?? ''))].join('\n')}\n`;
  }

  private server(names: string): string {
    const { dice } = this;
    const locations = new Map(dice.several(1, 4, () => this.selector()).map((one) => [one.replace('^~ ', ''), one]));
    if (dice.below(4)) locations.set('/', '/');
    return block('server', [
      `listen ${1000 + this.seed};`,
      `server_name ${names};`,
      'root /nonexistent;',
      'set $v "";',
      ...dice.several(0, 2, () => this.setting()),
      ...dice.maybe(4, () => this.script()),
      ...[...locations.values()].map((selector) => this.location(selector)),
    ]);
  }

  private selector(): string {
    const { dice } = this;
    return dice.one(
      dice.path,
      dice.path,
      () => `= ${dice.path()}`,
      () => `^~ ${dice.path()}`,
      () => `${dice.pick('~', '~*')} ${dice.regex()}`,
    );
  }

  private location(selector: string): string {
    const { dice } = this;
    const isPrefix = selector.startsWith('/');
    const upstream = `http://127.0.0.1:${9001 + dice.below(3)}`;
    const handler = dice.one(
      () => `proxy_pass ${upstream};`,
      () => `proxy_pass ${upstream};`,
      () => `proxy_pass ${upstream}${selector.startsWith('~') ? '' : dice.pick('/', '/in/', '/in')};`,
      () => this.answer(),
    );
    const nested = isPrefix
      ? dice.maybe(6, () => block('location ~ \\.png$', [dice.pick(`proxy_pass ${upstream};`, this.answer())]))
      : [];
    return block(`location ${selector}`, [
      ...dice.several(0, 2, () => this.setting()),
      ...dice.several(0, dice.pick(0, 1, 2), () => this.script(true)),
      handler,
      ...nested,
    ]);
  }

  private value(): string {
    const { dice } = this;
    const variable = dice.pick(
      '$host',
      '$remote_addr',
      '$request_uri',
      '$args',
      '$arg_q',
      '$cookie_k',
      '$http_x_b',
      '$scheme',
      '$v',
      `$m${this.seed}`,
    );
    return dice.pick(dice.word(), variable, `v-${variable}`);
  }

  private setting(): string {
    const { dice } = this;
    return dice.one(
      () => `proxy_set_header ${dice.header()} ${dice.pick(this.value(), this.value(), '""')};`,
      () => `proxy_set_header ${dice.pick('X-Forwarded-For $proxy_add_x_forwarded_for', 'X-Real-IP $remote_addr')};`,
      () => `add_header ${dice.header()} ${this.value()}${dice.pick('', ' always')};`,
      () => dice.pick(`deny ${dice.network()};`, `allow ${dice.network()};\ndeny all;`),
    );
  }

  private answer(): string {
    return this.dice.pick(
      `return 200 "${this.value()}.";`,
      'return 403;',
      'return 302 /new;',
      'return 301 https://$host$request_uri;',
    );
  }

  private rewrite(inLocation: boolean): string {
    const { dice } = this;
    const flag = dice.pick(' last', inLocation ? ' break' : '', ' redirect', ' permanent');
    return `rewrite ${dice.pick('^/a/(.*)$', '^/api/(.*)$', '^/(B)$')} ${dice.pick('/b/$1', '/in/$1?', '/in?n=1')}${flag};`;
  }

  private script(inLocation = false): string {
    const { dice } = this;
    const test = dice.one(
      () => `$request_method ${dice.pick('=', '!=')} ${dice.method()}`,
      () => `${dice.pick('$http_x_a', '$arg_q', '$cookie_k', '$v')} = ${dice.word()}`,
      () => dice.pick('$http_x_b', '$arg_q', `$m${this.seed}`),
      () => `$request_uri ${dice.pick('~', '~*', '!~')} ${dice.regex()}`,
      () => `$host = ${dice.host()}`,
    );
    const assignment = (): string => `set $v ${dice.word()};`;
    return dice.one(
      () => this.rewrite(inLocation),
      assignment,
      () => block(`if (${test})`, [this.answer()]),
      () => block(`if (${test})`, [dice.one(assignment, () => this.rewrite(false))]),
    );
  }
}

/** The seed names its map and its port, so that several configurations can share one run. */
export const randomNginx = (seed: number): string => new Generator(seed).whole();
