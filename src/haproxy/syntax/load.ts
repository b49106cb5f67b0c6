// Files to sections: every line is entered in the ledger, and the conditional blocks are settled.
import { parseLines, type RawLine } from '../../../grammars/haproxy/lines.js';
import { GrammarError } from '../../../grammars/haproxy/parsing.js';
import { InputError } from '../../input/error.js';
import { checkLimit } from '../../input/limits.js';
import type { Reading } from '../../input/reading.js';
import type { SourceFile } from '../../input/workspace.js';
import type { Directive } from '../../model/directive.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import type { Ledger } from '../../report/ledger.js';
import type { Keyword } from '../keyword.js';
import { ASSUMED_VERSION, Blocks, isBlockKeyword } from './blocks.js';
import { Environment, type Expansion } from './environment.js';
import { nameLine, type Naming } from './naming.js';
import { secretsIn } from './secrets.js';
import { Section } from './section.js';

const SECTION_KINDS: readonly string[] =
  `global defaults frontend backend listen userlist resolvers http-errors crt-store peers mailers cache program ring
   fcgi-app log-forward log-profile traces acme`.split(/\s+/);

export type Vocabulary = (sectionKind: string, key: string) => Keyword | undefined;

export interface Loaded {
  readonly sections: readonly Section[];
  readonly environment: Environment;
}

export function load(reading: Reading, vocabulary: Vocabulary): Loaded {
  const loader = new Loader(reading.ledger, new Environment(reading), vocabulary);
  for (const source of reading.sources) loader.read(source);
  return loader;
}

class Loader implements Loaded {
  readonly sections: Section[] = [];
  private current?: Section;
  private readonly defaults: Section[] = [];

  constructor(
    private readonly ledger: Ledger,
    readonly environment: Environment,
    private readonly vocabulary: Vocabulary,
  ) {}

  read(source: SourceFile): void {
    const blocks = new Blocks(this.environment);
    const lines = located(source, undefined, () => parseLines(source.text));
    for (const [at, raw] of lines.entries())
      located(source, raw, () => this.readLine(source.file, raw, lines[at + 1], blocks));
    const unclosed = blocks.innermost;
    if (unclosed) throw new InputError('this .if has no .endif', unclosed);
  }

  private readLine(file: string, raw: RawLine, next: RawLine | undefined, blocks: Blocks): void {
    const place = { '.FILE': file, '.LINE': String(raw.line), '.SECTION': this.current?.name ?? '' };
    const expansion = this.environment.expand(raw, place);
    const naming = nameLine(expansion.words);
    const opens = !naming.negated && this.opensSection(naming, raw, next);
    const directive = this.enter(file, raw, naming.name, expansion, opens ? undefined : this.current);

    if (isBlockKeyword(naming.key)) this.steer(blocks, expansion, directive);
    else if (!blocks.isActive) this.ledger.note([directive], SYNTAX.inactive());
    else if (/^\.(diag|notice|warning|alert)$/.test(naming.key))
      this.ledger.note([directive], naming.key === '.alert' ? SYNTAX.alert() : SYNTAX.startMessage());
    else if (opens) this.open(naming, expansion, directive);
    else if (!this.current) this.ledger.note([directive], SYNTAX.outsideSection());
    else this.add(this.current, naming, expansion, directive);
  }

  private enter(file: string, raw: RawLine, name: string, { words }: Expansion, within?: Section): Directive {
    checkLimit('directives', this.ledger.entries.all.length, { file, line: raw.line });
    const secrets = secretsIn(words);
    for (const secret of secrets) this.ledger.secrets.add(secret);
    const shown = raw.words.map(({ text }, at) => mask(text, words[at] ?? '', at > 0 ? secrets : []));
    const directive = { file, line: raw.line, column: raw.words[0]?.column ?? 1, name, text: shown.join(' ') };
    return this.ledger.enter(directive, within?.directive);
  }

  private steer(blocks: Blocks, { words, unset }: Expansion, directive: Directive): void {
    const assumed = blocks.step(words, directive);
    this.ledger.note([directive], SYNTAX.settledBlock());
    const missing = assumed ? [...unset, ...assumed.unset] : [];
    if (missing.length) this.ledger.notice(SYNTAX.blockOnUnset(missing), directive);
    if (assumed?.build) this.ledger.notice(SYNTAX.blockOnBuild(ASSUMED_VERSION), directive);
  }

  /** A kind of section that we do not know shows by its layout, and by lines that belong to no other. */
  private opensSection({ key, args }: Naming, raw: RawLine, next: RawLine | undefined): boolean {
    if (SECTION_KINDS.includes(key)) return true;
    const [first] = next?.words ?? [];
    if (!first || first.column === 1 || raw.words[0]?.column !== 1) return false;
    const isKnown = (one: string): boolean => ['global', 'listen'].some((kind) => this.vocabulary(kind, one));
    const nextKey = nameLine(next?.words.map(({ text }) => text) ?? []).key;
    return /^[a-z][\w-]*$/.test(key) && args.length < 2 && !isKnown(key) && !isKnown(nextKey);
  }

  private open({ key, args }: Naming, expansion: Expansion, directive: Directive): void {
    const isNameless = key === 'defaults' && args[0] === 'from' && args.length === 2;
    const [name = '', ...rest] = isNameless ? ['', ...args] : args;
    const section = new Section(key, name, rest, directive);
    const from = rest.includes('from') ? rest[rest.indexOf('from') + 1] : undefined;
    if (from !== undefined) section.defaults = this.defaults.findLast((one) => one.name === from);
    else if (section.isFrontend || section.isBackend) section.defaults = this.defaults.at(-1);
    if (from !== undefined && !section.defaults) section.flaw = SYNTAX.noSuch('defaults section', from);
    if (expansion.unset.length) this.ledger.note([directive], SYNTAX.unset(expansion.unset));
    if (key === 'defaults') this.defaults.push(section);
    this.sections.push((this.current = section));
    // Up to 1.5, the header could give an address.
    if (section.isFrontend && rest[0] && rest[0] !== 'from')
      this.add(section, nameLine(['bind', rest[0]]), expansion, directive);
  }

  private add(section: Section, naming: Naming, { unset }: Expansion, directive: Directive): void {
    const { key, parameters, negated } = naming;
    // An optional word at the end is often a variable that was set to nothing.
    const args = naming.args.slice(0, naming.args.findLastIndex((word, at) => word !== '' || at < 2) + 1);
    section.add({
      key,
      parameters,
      args,
      negated,
      unset,
      keyword: this.vocabulary(section.kind, key),
      section,
      directive,
    });
    if (section.kind === 'global' && !unset.length) this.environment.obey(key, args);
  }
}

function mask(written: string, word: string, secrets: readonly string[]): string {
  if (!secrets.length) return written;
  const held = secrets.filter((secret) =>
    secret.length < 4 ? word === secret || word.endsWith(`:${secret}`) : word.includes(secret),
  );
  if (!held.length || /^"\$\{?\w+\}?"$/.test(written)) return written;
  const masked = held.reduce((text, secret) => text.replaceAll(secret, '***'), written);
  return masked === written ? '***' : masked;
}

function located<T>(source: SourceFile, raw: RawLine | undefined, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof GrammarError)) throw error;
    const [line, column] = [error.line ?? raw?.line ?? 1, error.column ?? raw?.words[0]?.column];
    throw new InputError(error.message, { file: source.file, line, column });
  }
}
