import type { SourceKind } from '../input/detect.js';
import type { Directive } from '../model/directive.js';
import { MODEL } from './catalogue/model.js';
import type { Finding, Notice, Verdict } from './finding.js';
import type { Entry, Ledger, RuntimeFile } from './ledger.js';
import { placeFinder } from './places.js';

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
  readonly outputs: ReadonlyMap<Directive, readonly string[]>;
}

export function buildReport({ source, ledger, filesRead, outputs }: ReportInput): Report {
  const entries = [...ledger.entries.values()];
  const placeOf = placeFinder(ledger, outputs);
  const directives = entries.map((entry) => judge(entry, ledger, placeOf));
  const used = new Set(
    entries.flatMap(({ directive }, at) => (directives[at]?.waived ? ledger.waiversOf(directive) : [])),
  );
  for (const waiver of ledger.waivers) if (!used.has(waiver)) ledger.notice(MODEL.staleWaiver(waiver.label));
  const minimumEnvoyReasons = [...ledger.versionNeeds]
    .sort(([a], [b]) => b.localeCompare(a))
    .flatMap(([version, features]) =>
      [...features].map(([feature, askers]) => ({
        version,
        feature,
        directives: [...askers].map(({ file, line }) => `${file}:${line}`),
      })),
    );
  return {
    version: 1,
    source,
    minimumEnvoy: minimumEnvoyReasons[0]?.version ?? OLDEST_ENVOY,
    minimumEnvoyReasons,
    filesRead,
    runtimeFiles: [...ledger.runtimeFiles.values()],
    notices: [...ledger.notices.values()].map((notice) => ({ ...notice, text: ledger.directiveAt(notice)?.text })),
    directives,
  };
}

function judge(
  { directive, carried, blocks, findings }: Entry,
  ledger: Ledger,
  placeOf: (directive: Directive) => readonly string[],
): DirectiveReport {
  const rank = (finding: Finding): number => WORST_FIRST.indexOf(finding.verdict);
  const losses = findings.filter(({ verdict }) => verdict !== 'not-needed').sort((a, b) => rank(a) - rank(b));
  if (carried && !losses.length) return { ...directive, verdict: 'mapped', output: placeOf(directive) };
  const said = losses.length ? losses : findings.slice(0, 1);
  const { verdict, code, message, remedy } = said[0] ?? MODEL.forgotten();
  const waiver = verdict === 'not-needed' ? undefined : ledger.waiversOf(directive)[0];
  return {
    ...directive,
    verdict,
    code,
    message: [message, ...said.slice(1).map((finding) => finding.message)].join(' '),
    remedy: remedy ?? said.find((finding) => finding.remedy)?.remedy,
    blocks: blocks || undefined,
    waived: waiver && true,
    waiverReason: waiver?.reason,
    output: verdict === 'approximated' || blocks ? placeOf(directive) : undefined,
  };
}
