import type { SourceKind } from '../input/detect.js';
import type { Directive } from '../model/directive.js';
import { MODEL } from './catalogue/model.js';
import { PROJECT } from './catalogue/project.js';
import type { Entry } from './entries.js';
import type { Finding, Notice, Verdict } from './finding.js';
import type { Ledger, RuntimeFile } from './ledger.js';
import { placeFinder } from './places.js';
import { holdsAny, redact } from './redact.js';
import { maskShapes } from './secret-shapes.js';
import { literalMask, secretMask, type Mask } from './secrets.js';
import { placeName } from './words.js';

const OLDEST_ENVOY = '1.36';
const WORST_FIRST: readonly Verdict[] = ['unmapped', 'approximated', 'mapped', 'not-needed'];

export interface DirectiveReport extends Directive {
  readonly verdict: Verdict;
  readonly code?: string;
  readonly message?: string;
  readonly remedy?: string;
  /** Some requests that the source served are refused because of it. */
  readonly blocks?: boolean;
  readonly waived?: boolean;
  readonly waiverReason?: string;
  /** The Envoy resources that carry it, such as `route api` or `cluster app`. */
  readonly output?: readonly string[];
}

export interface NoticeReport extends Notice {
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
  /** The directive that it is about, if it is about one. */
  readonly text?: string;
}

export interface VersionNeed {
  readonly version: string;
  readonly feature: string;
  /** As `FILE:LINE`. */
  readonly directives: readonly string[];
}

export interface Report {
  readonly version: 1;
  readonly source: SourceKind;
  /** The oldest Envoy, from 1.36 on, that loads the output. */
  readonly minimumEnvoy: string;
  readonly minimumEnvoyReasons: readonly VersionNeed[];
  /** Whether the Envoy configuration holds a password, token or key. The report never does. */
  readonly holdsSecrets: boolean;
  readonly filesRead: readonly string[];
  /** What to put in place before Envoy starts. */
  readonly runtimeFiles: readonly RuntimeFile[];
  readonly notices: readonly NoticeReport[];
  readonly directives: readonly DirectiveReport[];
}

export interface ReportInput {
  readonly source: SourceKind;
  readonly ledger: Ledger;
  readonly filesRead: readonly string[];
  /** Left out: the report names no resources. */
  readonly outputs?: ReadonlyMap<Directive, readonly string[]>;
  /** The text of each file that was read. */
  readonly sources?: ReadonlyMap<string, string>;
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** The Envoy configuration. */
  readonly output?: object;
}

/** Also masks the text of the ledger's directives, so comments are written after this. */
export function buildReport(input: ReportInput): Report {
  const { source, ledger, filesRead, outputs } = input;
  const entries = ledger.entries.all;
  const placeOf = outputs && placeFinder(ledger, outputs);
  const judged = entries.map((entry) => judge(entry, ledger, placeOf));
  noteStaleWaivers(
    ledger,
    entries.filter((_, at) => judged[at]?.waived),
    filesRead,
  );

  redact(ledger, input.sources ?? new Map(), input.env ?? {});
  const holdsSecrets = holdsAny(input.output ?? {}, ledger.secrets);
  if (holdsSecrets) ledger.notice(PROJECT.holdsSecrets());
  const mask = literalMask(ledger.secrets, 'prose');
  const directives = judged.map((one) => (ledger.secrets.size ? masked(one, ledger, mask) : one));
  const notices = [...ledger.notices.values()].map((notice) => ({
    ...notice,
    message: mask(notice.message),
    replacement: notice.replacement?.map(secretMask(ledger.secrets)),
    text: ledger.directiveAt(notice)?.text,
  }));

  const minimumEnvoyReasons = versionNeeds(ledger);
  return {
    version: 1,
    source,
    minimumEnvoy: minimumEnvoyReasons[0]?.version ?? OLDEST_ENVOY,
    minimumEnvoyReasons,
    holdsSecrets,
    filesRead,
    runtimeFiles: [...ledger.runtimeFiles.values()],
    notices,
    directives,
  };
}

function noteStaleWaivers(ledger: Ledger, waived: readonly Entry[], filesRead: readonly string[]): void {
  for (const { directive } of waived) for (const waiver of ledger.waiversOf(directive)) ledger.usedWaivers.add(waiver);
  for (const waiver of ledger.waivers) {
    if (!ledger.usedWaivers.has(waiver) && (waiver.isMeantFor?.(filesRead) ?? true))
      ledger.notice(MODEL.staleWaiver(maskShapes(waiver.label)));
  }
}

function versionNeeds(ledger: Ledger): VersionNeed[] {
  return [...ledger.versionNeeds]
    .sort(([a], [b]) => (a < b ? 1 : -1))
    .flatMap(([version, features]) =>
      [...features].map(([feature, askers]) => ({ version, feature, directives: [...askers].map(placeName) })),
    );
}

function masked(one: DirectiveReport, ledger: Ledger, mask: Mask): DirectiveReport {
  return {
    ...one,
    text: ledger.directiveAt(one)?.text ?? one.text,
    message: one.message && mask(one.message),
    remedy: one.remedy && mask(one.remedy),
    output: one.output?.map(mask),
  };
}

const isLoss = ({ verdict }: Finding): boolean => verdict !== 'not-needed';
const rank = ({ verdict }: Finding): number => WORST_FIRST.indexOf(verdict);

function judge(
  { directive, carried, blocks, findings }: Entry,
  ledger: Ledger,
  placeOf?: (directive: Directive) => readonly string[],
): DirectiveReport {
  // Field by field: a front end's directive may carry more, such as its words as they were written.
  const { file, line, column, name, text } = directive;
  if (carried && !findings.some(isLoss))
    return { file, line, column, name, text, verdict: 'mapped', output: placeOf?.(directive) };
  const [worst = findings[0] ?? MODEL.forgotten(), ...others] = findings
    .filter(isLoss)
    .sort((a, b) => rank(a) - rank(b));
  const { verdict, code } = worst;
  const said = [worst, ...others];
  const waiver = verdict === 'not-needed' ? undefined : ledger.waiversOf(directive)[0];
  return {
    file,
    line,
    column,
    name,
    text,
    verdict,
    code,
    message: said.map(({ message }) => message).join(' '),
    remedy: remedyOf(said),
    blocks: blocks || undefined,
    waived: waiver && true,
    waiverReason: waiver?.reason,
    output: verdict === 'approximated' || blocks ? placeOf?.(directive) : undefined,
  };
}

/** The first remedy, and every other that names a flag: it may take all of those to carry the directive. */
function remedyOf(findings: readonly Finding[]): string | undefined {
  const remedies = [...new Set(findings.flatMap(({ remedy }) => remedy ?? []))];
  return remedies.filter((remedy, at) => at === 0 || /--(?!waive)[a-z]/.test(remedy)).join(' ') || undefined;
}
