// What the ledger knows of each directive, in the order in which they were read.
import type { Position } from '../input/error.js';
import { entryOf } from '../model/collections.js';
import type { Directive } from '../model/directive.js';
import type { Finding } from './finding.js';

export interface Entry {
  readonly directive: Directive;
  /** The header of the section or block that it stands in. */
  readonly within?: Directive;
  carried: boolean;
  blocks: boolean;
  findings: readonly Finding[];
}

/** Each directive is looked up several times, and a list by line answers much sooner than a large map. */
export class Entries {
  readonly all: Entry[] = [];
  /** The entries of each line of each file, by column. */
  private readonly files = new Map<string | undefined, (Entry[] | undefined)[]>();

  add(entry: Entry): void {
    const { file, line, column } = entry.directive;
    const lines = entryOf(this.files, file, () => []);
    const ofLine = lines[line];
    if (ofLine) ofLine.splice(indexFor(column, ofLine), 0, entry);
    else lines[line] = [entry];
    this.all.push(entry);
  }

  at({ file, line = 0, column = 0 }: Partial<Position>): Entry | undefined {
    const ofLine = this.files.get(file)?.[line];
    const entry = ofLine?.[indexFor(column, ofLine)];
    return entry?.directive.column === column ? entry : undefined;
  }

  /** A directive that a front end made up has none, even in the place of a real one. */
  get(directive: Directive): Entry | undefined {
    const entry = this.at(directive);
    return entry?.directive === directive ? entry : undefined;
  }
}

/** That of the first entry at or after the column. A whole configuration may stand on one line. */
function indexFor(column: number, entries: readonly Entry[]): number {
  let low = 0;
  for (let high = entries.length; low < high;) {
    const middle = (low + high) >> 1;
    if ((entries[middle]?.directive.column ?? column) < column) low = middle + 1;
    else high = middle;
  }
  return low;
}
