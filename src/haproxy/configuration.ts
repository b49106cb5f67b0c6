import type { Reading } from '../input/reading.js';
import type { SourceFile, Workspace } from '../input/workspace.js';
import { entryOf } from '../model/collections.js';
import type { Directive } from '../model/directive.js';
import { SYNTAX } from '../report/catalogue/haproxy-syntax.js';
import type { Finding } from '../report/finding.js';
import type { Ledger } from '../report/ledger.js';
import { fail, findingOf } from './problem.js';
import type { Environment } from './syntax/environment.js';
import type { Loaded } from './syntax/load.js';
import { Section, type Line } from './syntax/section.js';

/** The sections of one configuration, and the way in which every family reads their lines. */
export class Configuration {
  readonly ledger: Ledger;
  readonly workspace: Workspace;
  readonly environment: Environment;
  readonly sections: readonly Section[];
  /** All `global` sections as one. */
  readonly global: Section;
  /** The sections that traffic can reach, or that those refer to. */
  readonly live = new Set<Section>();
  /** The lines whose request rate a limit counts, which are not lost for reading one. */
  readonly countedLines = new Set<Line>();
  /** The backends that have lost all their servers, each with the first line of those. */
  readonly stalled = new Map<Section, Directive>();
  private readonly byName = new Map<string, Section>();
  private readonly remembered = new Map<object, Map<string, unknown>>();

  constructor({ ledger, workspace }: Reading, { sections, environment }: Loaded) {
    this.ledger = ledger;
    this.workspace = workspace;
    this.sections = sections;
    this.environment = environment;
    this.global = new Section('global', '', [], { file: '', line: 0, column: 0, name: 'global', text: 'global' });
    for (const section of sections) {
      const name = `${section.isBackend ? 'backend' : section.kind} ${section.name}`;
      if (!this.byName.has(name)) this.byName.set(name, section);
      if (section.kind !== 'global') continue;
      this.use(section);
      for (const line of section.lines) this.global.add(line);
    }
  }

  /** A `listen` section is found as a `backend`. */
  find(kind: string, name: string): Section | undefined {
    return this.byName.get(`${kind} ${name}`);
  }

  /** A section that a line refers to, and needs. */
  need(kind: string, name: string): Section {
    return this.use(this.find(kind, name) ?? fail(SYNTAX.noSuch(kind, name)));
  }

  use(section: Section): Section {
    for (const one of section.lineage) this.live.add(one);
    return section;
  }

  /** Whether any line passes the test. It is asked once for each `name`. */
  anyLine(name: string, test: (line: Line) => boolean): boolean {
    return this.once(this, name, () => this.sections.some((section) => section.lines.some(test)));
  }

  /** Reads a line and carries it. If the reader finds a problem, the line is told so, and the result is undefined. */
  take<T>(line: Line | undefined, reader: (line: Line) => T): T | undefined {
    if (!line) return undefined;
    try {
      if (line.unset.length) fail(SYNTAX.unset(line.unset));
      const result = reader(line);
      this.carry(line);
      return result;
    } catch (error) {
      this.note(line, findingOf(error));
      return undefined;
    }
  }

  /** The first argument of the line that is in force. */
  setting<T>(
    section: Section,
    keys: string | readonly string[],
    reader: (word: string | undefined) => T,
  ): T | undefined {
    return this.take(typeof keys === 'string' ? section.last(keys) : section.last(...keys), ({ args }) =>
      reader(args[0]),
    );
  }

  /** The line that turns an option on, if it is on. */
  option(section: Section, ...keys: readonly string[]): Line | undefined {
    return this.take(section.last(...keys), (line) => (line.negated ? undefined : line));
  }

  carry(line: Line): void {
    this.ledger.carry([line.directive]);
    if (line.keyword?.finding && !line.negated) this.note(line, line.keyword.finding);
  }

  isCarried(line: Line): boolean {
    return this.ledger.entries.get(line.directive)?.carried ?? false;
  }

  isLost(line: Line): boolean {
    return this.ledger.isLost(line.directive);
  }

  note(line: Line, finding: Finding): void {
    this.ledger.note([line.directive], finding);
  }

  /** A file whose content the translation needs. */
  open(path: string): SourceFile {
    return this.once(this.workspace, path, () => this.workspace.open(path)) ?? fail(SYNTAX.missingFile(path));
  }

  /** Builds a thing once for its owner, so that all who ask share one object. */
  once<T>(owner: object, name: string, build: () => T): T {
    return entryOf(
      entryOf(this.remembered, owner, () => new Map<string, unknown>()),
      name,
      build,
    ) as T;
  }
}
