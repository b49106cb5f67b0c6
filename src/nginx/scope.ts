// A block of the configuration, and what it inherits.
import type { Directive, Origins } from '../model/directive.js';
import type { Ledger } from '../report/ledger.js';
import type { Context, Keyword, Role } from './keyword.js';
import type { Node } from './syntax/tree.js';

/** A directive that was read. */
export interface Setting<Meaning = unknown> {
  readonly keyword: Keyword<Meaning>;
  readonly meaning: Meaning;
  readonly node: Node;
  readonly directive: Directive;
  /** The block that it opens. */
  readonly scope?: Scope;
}

/** A directive that decides who gets through, and that cannot be carried over. */
export interface Obstacle {
  readonly role: Role;
  readonly node: Node;
  readonly directive: Directive;
  /** It is set to `off`, which lifts an inherited one of its name. */
  readonly off?: boolean;
}

export const originsOf = (...settings: readonly ({ readonly directive: Directive } | undefined)[]): Directive[] =>
  settings.flatMap((setting) => setting?.directive ?? []);

/** Asking for a setting counts as carrying it over, but for `peek` and `written`, which only look. */
export class Scope {
  /** In the order of the file. */
  readonly entries: (Setting | Obstacle)[] = [];
  readonly obstacles: Obstacle[] = [];
  /** The directives that were not read, obstacles among them. */
  readonly lost: Node[] = [];
  private readonly byKeyword = new Map<Keyword, Setting[]>();

  constructor(
    readonly context: Context,
    private readonly ledger: Ledger,
    readonly parent?: Scope,
    /** The block's header. A site file has none for its `http`. */
    readonly header?: Directive,
    /** What the header says. */
    readonly meaning?: unknown,
  ) {}

  get origins(): Origins {
    return this.header ? [this.header] : [];
  }

  add(entry: Setting | Obstacle): void {
    this.entries.push(entry);
    if ('role' in entry) this.obstacles.push(entry);
    else if (!this.byKeyword.get(entry.keyword)?.push(entry)) this.byKeyword.set(entry.keyword, [entry]);
  }

  /** The lines of this block itself. */
  written<Meaning>(keyword: Keyword<Meaning>): readonly Setting<Meaning>[] {
    return (this.byKeyword.get(keyword) ?? []) as Setting<Meaning>[];
  }

  /** The lines of the nearest block that has any: one line here hides all that would be inherited. */
  peek<Meaning>(keyword: Keyword<Meaning>): readonly Setting<Meaning>[] {
    const own = this.written(keyword);
    return own.length || !this.parent ? own : this.parent.peek(keyword);
  }

  own<Meaning>(keyword: Keyword<Meaning>): readonly Setting<Meaning>[] {
    return this.use(this.written(keyword));
  }

  all<Meaning>(keyword: Keyword<Meaning>): readonly Setting<Meaning>[] {
    return this.use(this.peek(keyword));
  }

  find<Meaning>(keyword: Keyword<Meaning>): Setting<Meaning> | undefined {
    return this.use(this.peek(keyword).slice(-1))[0];
  }

  get<Meaning>(keyword: Keyword<Meaning>): Meaning | undefined {
    return this.find(keyword)?.meaning;
  }

  /** These take effect here, and Envoy needs no setting for them. */
  accept(...keywords: readonly Keyword[]): void {
    for (const keyword of keywords) this.all(keyword);
  }

  /** The nearest block, from this one outwards, that has any of these. */
  nearest(...keywords: readonly Keyword[]): Scope | undefined {
    return keywords.some((keyword) => this.byKeyword.has(keyword)) ? this : this.parent?.nearest(...keywords);
  }

  /** This block and those around it, innermost first. */
  chain(): Scope[] {
    return [this, ...(this.parent?.chain() ?? [])];
  }

  /** This block and all those inside it. */
  *descendants(): Generator<Scope> {
    yield this;
    for (const entry of this.entries) if ('scope' in entry && entry.scope) yield* entry.scope.descendants();
  }

  use<Used extends Setting>(settings: readonly Used[]): readonly Used[] {
    for (const { keyword, meaning, directive } of settings) {
      this.ledger.carry([directive]);
      const finding = keyword.finding?.(meaning);
      if (finding) this.ledger.note([directive], finding);
    }
    return settings;
  }
}

export function isSetting<Meaning>(entry: Setting | Obstacle, keyword: Keyword<Meaning>): entry is Setting<Meaning> {
  return 'keyword' in entry && entry.keyword === keyword;
}
