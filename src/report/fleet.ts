// The report on many configurations: which are ready, and what holds the others back.
import type { SourceKind } from '../input/detect.js';
import { groupBy } from '../model/collections.js';
import { countVerdicts, unwaivedLosses, type Counts } from './digest.js';
import type { Report } from './report.js';
import { plural, printable } from './words.js';

/** `review`: something is unmapped and not waived, or nothing listens, but no request is blocked. */
export const STATUSES = ['ready', 'review', 'blocked', 'template', 'failed'] as const;
export type Status = (typeof STATUSES)[number];

export interface Failure {
  readonly status: 'template' | 'failed';
  readonly message: string;
}

export interface FleetEntry {
  /** From the fleet's folder. */
  readonly name: string;
  readonly status: Status;
  /** Why it was not converted, or needs a look with nothing unmapped. */
  readonly message?: string;
  readonly source?: SourceKind;
  readonly minimumEnvoy?: string;
  readonly counts?: Counts;
  /** The names of the directives that are unmapped and not waived. */
  readonly unmapped?: readonly string[];
  /** The names of those that block requests. */
  readonly blocking?: readonly string[];
  /** From the summary's folder, the Envoy configuration first. */
  readonly outputs?: readonly string[];
}

export interface Obstacle {
  readonly name: string;
  /** How many configurations it holds back. */
  readonly configurations: number;
  /** In how many of those it blocks requests. */
  readonly blocked: number;
}

export interface Skipped {
  readonly file: string;
  readonly reason: string;
}

export interface StaleWaiver {
  /** `FILE:LINE`, or the flag. */
  readonly place: string;
  readonly waiver: string;
}

export interface FleetSummary {
  readonly version: 1;
  readonly totals: Readonly<Record<Status, number>>;
  /** The one that holds back most configurations first. */
  readonly unmapped: readonly Obstacle[];
  readonly configurations: readonly FleetEntry[];
  readonly staleWaivers: readonly StaleWaiver[];
  /** Files that look like a configuration and were not taken for one. */
  readonly skipped: readonly Skipped[];
}

const NO_LISTENER =
  'Nothing listens. If it is part of a configuration, list the parts under "sources" in envoy-migrate.yaml.';
const MOST_OBSTACLES = 10;

export function fleetEntry(name: string, report: Report, listens: boolean, outputs: readonly string[]): FleetEntry {
  const names = (directives: readonly { readonly name: string }[]): string[] => [
    ...new Set(directives.map((one) => one.name)),
  ];
  const unmapped = names(unwaivedLosses(report));
  const blocking = names(report.directives.filter(({ blocks, waived }) => blocks && !waived));
  return {
    name,
    status: blocking.length ? 'blocked' : unmapped.length || !listens ? 'review' : 'ready',
    message: listens || blocking.length ? undefined : NO_LISTENER,
    source: report.source,
    minimumEnvoy: report.minimumEnvoy,
    counts: countVerdicts(report),
    unmapped,
    blocking,
    outputs,
  };
}

export function summarise(
  configurations: readonly FleetEntry[],
  staleWaivers: readonly StaleWaiver[],
  skipped: readonly Skipped[],
): FleetSummary {
  const count = (wanted: Status): number => configurations.filter(({ status }) => status === wanted).length;
  const uses = configurations.flatMap(({ unmapped = [], blocking }) =>
    unmapped.map((name) => ({ name, blocks: blocking?.includes(name) })),
  );
  const unmapped = [...groupBy(uses, ({ name }) => name)]
    .map(([name, held]) => ({ name, configurations: held.length, blocked: held.filter(({ blocks }) => blocks).length }))
    .sort((a, b) => b.configurations - a.configurations || b.blocked - a.blocked || (a.name < b.name ? -1 : 1));
  const totals = Object.fromEntries(STATUSES.map((status) => [status, count(status)])) as Record<Status, number>;
  return { version: 1, totals, unmapped, configurations, staleWaivers, skipped };
}

export function fleetTotal({ totals, configurations }: FleetSummary): string {
  const { ready, review, blocked, template, failed } = totals;
  const rest = [template && plural(template, 'template'), failed && `${failed} failed`].filter(Boolean);
  return `${plural(configurations.length, 'configuration')}: ${[`${ready} ready`, `${review} to review`, `${blocked} blocked`, ...rest].join(', ')}`;
}

export const staleLine = ({ place, waiver }: StaleWaiver): string =>
  `${place}: the waiver "${waiver}" is stale: it covers nothing that is lost`;

export function renderFleetText(summary: FleetSummary): string {
  const { unmapped, staleWaivers, skipped } = summary;
  const ranking = unmapped
    .slice(0, MOST_OBSTACLES)
    .map(
      ({ name, configurations, blocked }) =>
        `${String(configurations).padStart(6)}  ${name}${blocked ? ` (blocks in ${blocked})` : ''}`,
    );
  const lines = [
    ...(ranking.length ? ['Unmapped, by the number of configurations held back:', ...ranking] : []),
    ...staleWaivers.map((stale) => `warning  ${staleLine(stale)}`),
    ...(skipped.length ? [`${plural(skipped.length, 'file')} skipped, as listed in the summary`] : []),
    fleetTotal(summary),
  ];
  return `${lines.map(printable).join('\n')}\n`;
}
