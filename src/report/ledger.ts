import type { Position } from '../input/error.js';
import { entryOf, NONE } from '../model/collections.js';
import type { Directive, Origins } from '../model/directive.js';
import { Entries } from './entries.js';
import type { Finding, Notice } from './finding.js';
import type { Waiver } from './waiver.js';

export type Purpose =
  'certificate' | 'key' | 'authorities' | 'revocations' | 'log' | 'content' | 'passwords' | 'socket';

/** A file or folder that Envoy reads or writes when it runs. */
export interface RuntimeFile {
  readonly path: string;
  readonly purpose: Purpose;
}

/** Collects the verdicts. A directive is unmapped until something says otherwise, and its worst finding counts. */
export class Ledger {
  readonly entries = new Entries();
  readonly notices = new Map<string, Notice & Partial<Position>>();
  readonly runtimeFiles = new Map<string, RuntimeFile>();
  /** For each Envoy version above the oldest, the features that need it and the directives that ask for them. */
  readonly versionNeeds = new Map<string, Map<string, Set<Directive>>>();
  /** Passwords, tokens and keys of the source, which no report or comment may repeat. */
  readonly secrets = new Set<string>();
  /** Those that cover a loss. Known once the report is built. */
  readonly usedWaivers = new Set<Waiver>();
  private readonly serverNames = new Map<Directive, Directive[]>();

  constructor(readonly waivers: readonly Waiver[] = []) {}

  /** Returns the object to use from here on: a line that is included many times is one directive. */
  enter(directive: Directive, within?: Directive): Directive {
    const known = this.directiveAt(directive);
    if (known) return known;
    this.entries.add({ directive, within, carried: false, blocks: false, findings: NONE });
    if (within && directive.name === 'server_name') entryOf(this.serverNames, within, () => []).push(directive);
    return directive;
  }

  directiveAt(position: Partial<Position>): Directive | undefined {
    return this.entries.at(position)?.directive;
  }

  /** The model carries these. A finding, earlier or later, still overrides this. */
  carry(origins: Origins): void {
    for (const origin of origins) {
      const entry = this.entries.get(origin);
      if (entry) entry.carried = true;
    }
  }

  note(origins: Origins, finding: Finding): void {
    for (const origin of origins) {
      const entry = this.entries.get(origin);
      if (entry && !entry.findings.some(({ message }) => message === finding.message))
        entry.findings = [...entry.findings, finding];
    }
  }

  /** Because of these, some requests that the source served are refused. */
  block(origins: Origins): void {
    for (const origin of origins) {
      const entry = this.entries.get(origin);
      if (entry) entry.blocks = true;
    }
  }

  notice(notice: Notice, at?: Position): void {
    const { message, replacement } = notice;
    if (at) {
      const { file, line, column } = at;
      this.notices.set(`${file}:${line} ${message} ${replacement}`, { ...notice, file, line, column });
    } else this.notices.set(replacement ? `${message} ${replacement}` : message, notice);
  }

  needsFile(path: string, purpose: Purpose): void {
    if (!this.runtimeFiles.has(path)) this.runtimeFiles.set(path, { path, purpose });
  }

  needsEnvoy(version: string, feature: string, origins: Origins): void {
    const features = entryOf(this.versionNeeds, version, () => new Map<string, Set<Directive>>());
    const askers = entryOf(features, feature, () => new Set<Directive>());
    if (origins[0]) askers.add(origins[0]);
  }

  /** Whether some finding calls it unmapped. */
  isLost(directive: Directive): boolean {
    return this.entries.get(directive)?.findings.some(({ verdict }) => verdict === 'unmapped') ?? false;
  }

  isWaived(directive: Directive): boolean {
    return this.waiversOf(directive).length > 0;
  }

  waiversOf(directive: Directive): Waiver[] {
    return this.waivers.filter((waiver) => waiver.covers(directive, () => this.surroundings(directive)));
  }

  /** The headers of the sections and blocks around a directive, innermost first. */
  enclosing(directive: Directive): Directive[] {
    const within = this.entries.get(directive)?.within;
    return within ? [within, ...this.enclosing(within)] : [];
  }

  /** An nginx `server` has no name in its header, so its `server_name` lines stand for it. */
  private surroundings(directive: Directive): Directive[] {
    return this.enclosing(directive).flatMap((header) => [header, ...(this.serverNames.get(header) ?? [])]);
  }
}
