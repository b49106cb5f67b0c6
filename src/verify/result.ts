// The result of a run, as `--report` writes it.
import type { SourceKind } from '../input/detect.js';
import type { Directive } from '../model/directive.js';
import { isSecretName, MASKED } from '../report/secret-shapes.js';
import { REASONS, type Stage } from './copy/stage.js';
import type { Judge } from './judge.js';
import type { Trial } from './play.js';
import { curlFor } from './probes/curl.js';

export interface Line {
  readonly file: string;
  readonly line: number;
  readonly text: string;
}

export interface Difference extends Line {
  readonly verdict: 'declared' | 'unexpected';
  /** `status`, `upstream`, `target`, `request header host`, `response header location` and so on. */
  readonly aspect: string;
  /** Left out where that side has no such thing. */
  readonly source?: string;
  readonly envoy?: string;
  /** Why the probe was sent. */
  readonly probe: string;
  readonly curl: string;
  readonly client: string;
  /** The Envoy route that took the probe. */
  readonly route?: string;
  /** Of the finding that declared it. */
  readonly code?: string;
  readonly message?: string;
}

export interface Verification {
  readonly version: 1;
  readonly source: SourceKind;
  /** The sum of the three counts that follow. A probe counts as its worst difference. */
  readonly probes: number;
  readonly same: number;
  readonly declared: number;
  readonly unexpected: number;
  readonly differences: readonly Difference[];
  /** Rules that no probe reached. */
  readonly unreached: readonly Line[];
  /** Rules whose destination has no stand-in. */
  readonly notProbed: readonly Line[];
  /** What the copies lack. Parts of the Envoy configuration have no line. */
  readonly takenOut: readonly {
    readonly what: string;
    readonly reason: string;
    readonly file?: string;
    readonly line?: number;
  }[];
  /** Files that are not on this machine. */
  readonly standIns: readonly string[];
  /** Lines of `--requests` that were not sent. */
  readonly skippedRequests?: number;
}

export interface Run {
  readonly source: SourceKind;
  readonly stage: Stage;
  readonly judge: Judge;
  readonly trials: readonly Trial[];
  readonly unreached: readonly Directive[];
  readonly skippedRequests?: number;
  /** Takes the source's passwords and tokens out of a text. */
  readonly mask: (text: string) => string;
}

const lineOf = ({ file, line, text }: Directive): Line => ({ file, line, text });

function differencesOf(trial: Trial, { judge, mask }: Run): Difference[] {
  const { probe, route } = trial;
  return trial.mismatches.map((mismatch) => {
    const { line, declaration } = judge.judge(trial, mismatch);
    // A secret that only the Envoy configuration holds is known by its header's name alone.
    const isSecret =
      isSecretName(/header (\S+)$/.exec(mismatch.aspect)?.[1] ?? '') && !mismatch.aspect.endsWith('cookie');
    const shown = (text?: string): string | undefined => text && (isSecret ? MASKED : mask(text));
    return {
      verdict: declaration ? 'declared' : 'unexpected',
      ...lineOf(line),
      aspect: mismatch.aspect,
      source: shown(mismatch.source),
      envoy: shown(mismatch.envoy),
      probe: probe.purpose,
      curl: curlFor({
        ...probe,
        target: mask(probe.target),
        headers: probe.headers.map(([name, value]) => [name, mask(value)]),
      }),
      client: probe.client,
      route,
      ...declaration,
    };
  });
}

export function summarise(run: Run): Verification {
  const { source, stage, trials, skippedRequests } = run;
  const judged = trials.filter(({ skipped }) => !skipped).map((trial) => differencesOf(trial, run));
  const same = judged.filter((differences) => !differences.length).length;
  const unexpected = judged.filter((differences) => differences.some(({ verdict }) => verdict === 'unexpected')).length;
  const skipped = trials.flatMap((one) =>
    one.skipped ? (one.evaluation?.passages.at(-1)?.rule.origins[0] ?? one.probe.door.origin) : [],
  );
  const removals = stage.removals.map(({ what, reason, directive }) => ({
    what,
    reason: REASONS[reason],
    file: directive?.file,
    line: directive?.line,
  }));
  return {
    version: 1,
    source,
    probes: judged.length,
    same,
    declared: judged.length - same - unexpected,
    unexpected,
    differences: judged.flat(),
    unreached: run.unreached.map(lineOf),
    notProbed: [...new Set(skipped)].map(lineOf),
    takenOut: [...new Map(removals.map((one) => [JSON.stringify(one), one])).values()],
    standIns: [...stage.missingFiles],
    skippedRequests,
  };
}
