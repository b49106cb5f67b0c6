// A block of the configuration, and what it inherits.
import { entryOf, NONE } from '../model/collections.js';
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

export function originsOf(...settings: readonly ({ readonly directive: Directive } | undefined)[]): Origins {
  if (settings.every((setting) => !setting)) return NONE;
  return settings.filter((setting) => setting !== undefined).map(({ directive }) => directive);
}

/** Asking for a setting counts as carrying it over, but for `peek` and `written`, which only look. */
export class Scope {
  /** In the order of the file. */
  readonly entries: (Setting | Obstacle)[] = [];
  readonly obstacles: Obstacle[] = [];
  /** The directives that were not read, obstacles among them. */
  readonly lost: Node[] = [];
  readonly origins: Origins;
  /** This block and those around it, innermost first. */
  readonly chain: readonly Scope[];
  private readonly byKeyword = new Map<Keyword, Setting[]>();
  /** The lines of all the blocks of the configuration. Most settings are written nowhere. */
  private readonly anywhere: Map<Keyword, Setting[]>;

  constructor(
    readonly context: Context,
    private readonly ledger: Ledger,
    readonly parent?: Scope,
    /** The block's header. A site file has none for its `http`. */
    readonly header?: Directive,
    /** What the header says. */
    readonly meaning?: unknown,
  ) {
    this.origins = header ? [header] : NONE;
    this.chain = parent ? parent.chain.toSpliced(0, 0, this) : [this];
    this.anywhere = parent?.anywhere ?? new Map();
  }

  add(entry: Setting | Obstacle): void {
    this.entries.push(entry);
    if ('role' in entry) return void this.obstacles.push(entry);
    if (!this.byKeyword.get(entry.keyword)?.push(entry)) this.byKeyword.set(entry.keyword, [entry]);
    entryOf(this.anywhere, entry.keyword, () => []).push(entry);
  }

  /** The lines of this block itself. */
  written<Meaning>(keyword: Keyword<Meaning>): readonly Setting<Meaning>[] {
    return (this.byKeyword.get(keyword) ?? NONE) as readonly Setting<Meaning>[];
  }

  /** The lines of every block of the configuration, inside this one or not. */
  writtenAnywhere<Meaning>(keyword: Keyword<Meaning>): readonly Setting<Meaning>[] {
    return (this.anywhere.get(keyword) ?? NONE) as readonly Setting<Meaning>[];
  }

  /** The lines of the nearest block that has any: one line here hides all that would be inherited. */
  peek<Meaning>(keyword: Keyword<Meaning>): readonly Setting<Meaning>[] {
    if (!this.anywhere.has(keyword)) return NONE;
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
    const last = this.peek(keyword).at(-1);
    if (last) this.use([last]);
    return last;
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
    let isWritten = false;
    for (const keyword of keywords) {
      if (this.byKeyword.has(keyword)) return this;
      isWritten ||= this.anywhere.has(keyword);
    }
    return isWritten ? this.parent?.nearest(...keywords) : undefined;
  }

  /** The obstacles of this block and of those around it, innermost first. */
  obstaclesAround(): readonly Obstacle[] {
    const outer = this.parent?.obstaclesAround() ?? NONE;
    return this.obstacles.length ? [...this.obstacles, ...outer] : outer;
  }

  /** This block and all those inside it. */
  descendants(found: Scope[] = []): Scope[] {
    found.push(this);
    for (const entry of this.entries) if ('scope' in entry) entry.scope?.descendants(found);
    return found;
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
