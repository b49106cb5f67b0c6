import { entryOf } from '../../model/collections.js';
import type { Directive } from '../../model/directive.js';
import type { Finding } from '../../report/finding.js';
import type { Keyword } from '../keyword.js';

/** A line with its quotes and variables read. */
export interface Line {
  /** Its name in the tables: `option httpchk`, `http-request set-var`. A leading `no` is not part of it. */
  readonly key: string;
  /** What stands in parentheses right after the keyword, as in `set-var(txn.a)`. */
  readonly parameters: readonly string[];
  readonly args: readonly string[];
  readonly negated: boolean;
  /** The environment variables that it needs and that have no value. */
  readonly unset: readonly string[];
  /** Undefined if no table has it. */
  readonly keyword: Keyword | undefined;
  readonly section: Section;
  readonly directive: Directive;
}

const NONE: readonly Line[] = [];

export class Section {
  readonly lines: Line[] = [];
  /** The `defaults` section that it starts from. */
  defaults?: Section;
  /** Why part of it is missing: the defaults that it names are not there, and may have held guards. */
  flaw?: Finding;
  private knownLineage?: readonly Section[];
  private readonly byKey = new Map<string, Line[]>();
  private merged?: Map<string, Line[]>;

  constructor(
    readonly kind: string,
    readonly name: string,
    /** The words after the name. */
    readonly args: readonly string[],
    readonly directive: Directive,
  ) {}

  get isFrontend(): boolean {
    return this.kind === 'frontend' || this.kind === 'listen';
  }

  get isBackend(): boolean {
    return this.kind === 'backend' || this.kind === 'listen';
  }

  /** The section and the defaults behind it, nearest first. */
  get lineage(): readonly Section[] {
    return (this.knownLineage ??= [this, ...(this.defaults?.lineage ?? [])]);
  }

  add(line: Line): void {
    this.lines.push(line);
    this.merged = undefined;
    const known = this.byKey.get(line.key);
    if (known) known.push(line);
    else this.byKey.set(line.key, [line]);
  }

  /** Its own lines with any of the keys, in order. */
  own(...keys: readonly string[]): readonly Line[] {
    return this.withKeys(keys);
  }

  /** The lines of the nearest section that has any. */
  nearest(...keys: readonly string[]): readonly Line[] {
    return this.nearestWith(keys);
  }

  /** The lines of the defaults, then its own. */
  all(...keys: readonly string[]): readonly Line[] {
    const inherited = this.defaults?.all(...keys);
    return inherited?.length ? [...inherited, ...this.withKeys(keys)] : this.withKeys(keys);
  }

  /** The line that is in force. */
  last(...keys: readonly string[]): Line | undefined {
    return this.nearestWith(keys).at(-1);
  }

  /** Its own lines whose key goes on from these words, as `http-request deny` does from `http-request`. */
  family(words: string): readonly Line[] {
    const members: string[] = [];
    for (const key of this.byKey.keys())
      if (key.startsWith(words) && (key[words.length] ?? ' ') === ' ') members.push(key);
    return this.withKeys(members);
  }

  private nearestWith(keys: readonly string[]): readonly Line[] {
    const own = this.withKeys(keys);
    return own.length || !this.defaults ? own : this.defaults.nearestWith(keys);
  }

  private withKeys(keys: readonly string[]): readonly Line[] {
    let found: readonly Line[] | undefined;
    for (const key of keys) {
      const lines = this.byKey.get(key);
      // A frontend may have thousands of lines, and is asked the same for each of its backends.
      if (lines && found)
        return entryOf((this.merged ??= new Map()), keys.join('\n'), () =>
          this.lines.filter((one) => keys.includes(one.key)),
        );
      found ??= lines;
    }
    return found ?? NONE;
  }
}
