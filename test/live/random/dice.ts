// Seeded choices, and the small vocabulary from which both generators draw, so that rules overlap often.

export class Dice {
  private state: number;

  constructor(seed: number) {
    this.state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  }

  /** From 0 to below `bound`, by xorshift. */
  below(bound: number): number {
    this.state ^= this.state << 13;
    this.state ^= this.state >>> 17;
    this.state ^= this.state << 5;
    return (this.state >>> 8) % bound;
  }

  pick<Item>(...items: readonly Item[]): Item {
    return items[this.below(items.length)] as Item;
  }

  /** Runs one of the makers. */
  one<Item>(...makers: readonly (() => Item)[]): Item {
    return this.pick(...makers)();
  }

  several<Item>(least: number, most: number, make: (at: number) => Item): Item[] {
    return Array.from({ length: least + this.below(most - least + 1) }, (_, at) => make(at));
  }

  maybe<Item>(oneIn: number, make: () => Item): Item[] {
    return this.below(oneIn) ? [] : [make()];
  }

  readonly path = (): string => this.pick('/a', '/a/', '/a/b', '/api', '/api/', '/api/v1/', '/b/', '/B', '/img/x.png');
  readonly host = (): string => this.pick('a.example', 'b.example', 'www.a.example', 'api.b.example');
  readonly word = (): string => this.pick('one', 'two', 'One', '1');
  readonly header = (): string => this.pick('X-A', 'X-B', 'X-C');
  readonly network = (): string => this.pick('10.0.0.0/8', '10.1.0.0/16', '192.0.2.7', '2001:db8::/32');
  readonly method = (): string => this.pick('GET', 'POST', 'DELETE');
  readonly regex = (): string => this.pick('^/a/(.*)$', '\\.(png|css)$', '^/api/v([0-9]+)/', '/(b)', '^/([a-z]+)$');
}
