// What every renderer says about a report, before it is given a form.
import { groupBy } from '../model/collections.js';
import type { Verdict } from './finding.js';
import type { Purpose } from './ledger.js';
import type { DirectiveReport, NoticeReport, Report, VersionNeed } from './report.js';
import { placeName, plural, shellWord } from './words.js';

/** A verdict, with the losses split by whether they need a person. */
export type Standing = 'blocked' | 'waived' | Verdict;
export const STANDINGS: readonly Standing[] = ['blocked', 'unmapped', 'approximated', 'waived', 'mapped', 'not-needed'];

export const PURPOSES: Readonly<Record<Purpose, string>> = {
  certificate: 'certificate',
  key: 'private key',
  authorities: 'certificate authorities',
  revocations: 'revocation list',
  log: 'log; Envoy must be able to write there',
  content: 'content',
  passwords: 'passwords',
  socket: 'socket',
};

/** Directives of which the same is said. */
export interface Group {
  readonly standing: Standing;
  readonly directives: readonly DirectiveReport[];
  /** The message, the remedy, and for what is blocked the flag that waives it. */
  readonly advice: readonly string[];
}

export function standingOf({ verdict, blocks, waived }: DirectiveReport): Standing {
  return waived ? 'waived' : blocks ? 'blocked' : verdict;
}

/** Groups with these standings, in that order. */
export function findingGroups(report: Report, standings: readonly Standing[]): Group[] {
  const wanted = report.directives.filter((one) => standings.includes(standingOf(one)));
  const alike = groupBy(wanted, (one) => [standingOf(one), one.message, one.remedy, one.waiverReason].join('\n'));
  const flag = waiveFlagger(report);
  const hasFallback = report.notices.some(({ kind }) => kind === 'edit');
  return [...alike.values()]
    .map((directives) => ({
      standing: standingOf(directives[0]),
      directives,
      advice: adviceOn(directives, flag, hasFallback),
    }))
    .sort((a, b) => standings.indexOf(a.standing) - standings.indexOf(b.standing));
}

/** Notices with the same message together: edits, warnings, then dead configuration, then differences. */
export function noticeGroups({ notices }: Report): [NoticeReport, ...NoticeReport[]][] {
  const order = ['edit', 'warning', 'dead', 'difference'];
  return [...groupBy(notices, ({ message, replacement }) => JSON.stringify([message, replacement])).values()].sort(
    ([a], [b]) => order.indexOf(a.kind) - order.indexOf(b.kind),
  );
}

const MOST_FLAGS = 5;

/** When one of these is lost, a socket or a user is missing, and no request reaches a rule that could hand it over. */
export const BEYOND_FALLBACK: readonly string[] = ['bind', 'listen', 'ssl_certificate', 'user', 'stats auth'];

function adviceOn(
  group: [DirectiveReport, ...DirectiveReport[]],
  flag: (one: DirectiveReport) => string,
  hasFallback: boolean,
): string[] {
  const { name, message = '', remedy = '', waived, waiverReason, blocks } = group[0];
  if (waived) return waiverReason ? [message, `Waived: ${waiverReason}`] : [message];
  const advice = [message, remedy];
  if (blocks && !hasFallback && !/--(?!waive)[a-z]/.test(remedy) && !BEYOND_FALLBACK.includes(name))
    advice.push('To keep the old proxy behind Envoy for these requests: --fallback ADDRESS');
  if (blocks && !remedy.includes(flag(group[0]))) {
    const flags = group.slice(0, MOST_FLAGS).map(flag);
    advice.push(`To accept the loss: ${flags.join(' ')}${group.length > MOST_FLAGS ? ' …' : ''}`);
  }
  return advice.filter(Boolean);
}

/** Gives the flag that waives one directive and no other. */
function waiveFlagger({ directives }: Report): (directive: DirectiveReport) => string {
  let byLine: Map<string, readonly DirectiveReport[]> | undefined;
  return (directive) => {
    byLine ??= groupBy(directives, placeName);
    const alone = byLine.get(placeName(directive))?.length === 1;
    const place = `${placeName(directive)}${alone ? '' : `:${directive.column}`}`;
    return `--waive ${shellWord(place)}`;
  };
}

export interface Counts {
  readonly mapped: number;
  readonly approximated: number;
  readonly unmapped: number;
  readonly notNeeded: number;
  /** Of the above, those that block requests and are not waived. */
  readonly blocked: number;
  readonly waived: number;
}

export function countVerdicts({ directives }: Report): Counts {
  const counts = { mapped: 0, approximated: 0, unmapped: 0, notNeeded: 0, blocked: 0, waived: 0 };
  for (const { verdict, blocks, waived } of directives) {
    counts[verdict === 'not-needed' ? 'notNeeded' : verdict]++;
    if (waived) counts.waived++;
    else if (blocks) counts.blocked++;
  }
  return counts;
}

export function totalLine({ mapped, approximated, unmapped, notNeeded, blocked, waived }: Counts): string {
  const extras = [blocked && `${blocked} blocking`, waived && `${waived} waived`].filter(Boolean).join(', ');
  const total = plural(mapped + approximated + unmapped + notNeeded, 'directive');
  return `${total}: ${mapped} mapped, ${approximated} approximated, ${unmapped} unmapped, ${notNeeded} not needed${extras && ` (${extras})`}`;
}

export function versionLine({ version, feature, directives: [first, ...rest] }: VersionNeed): string {
  const where = first ? ` (${first}${rest.length ? ` and ${rest.length} more` : ''})` : '';
  return `Envoy ${version} or later, for ${feature}${where}`;
}

/** What `--strict` fails on. */
export function unwaivedLosses({ directives }: Report): DirectiveReport[] {
  return directives.filter(({ verdict, waived }) => verdict === 'unmapped' && !waived);
}
