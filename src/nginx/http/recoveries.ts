// The error pages of errors that show only at run time: a refusal by a check, or a failed upstream.
import { same } from '../../model/key.js';
import type { Program } from '../../model/program.js';
import type { Outcome, Recovery } from '../../model/rule.js';
import { escapePath, urlDecode } from '../../model/text.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { lazily } from '../config.js';
import type { Scope, Setting } from '../scope.js';
import { ERRORS, hasPage, onTheWire, pagesOf, showPage, type Page } from './errors.js';
import { addedAlways } from './headers.js';
import { limitsBodies } from './limits.js';
import { locate, namedLocation } from './locations.js';
import { isRedirect } from './redirects.js';
import { REWRITE } from './rewrite.js';
import type { Check, Visit } from './visit.js';

export interface RunTimeErrors {
  /** Those that the outcome itself can end in. */
  readonly statuses?: readonly number[];
  readonly catchesUpstream?: boolean;
}

export function recoveries(
  visit: Visit,
  scope: Scope,
  outcome: Outcome,
  { statuses = [], catchesUpstream = false }: RunTimeErrors,
): Recovery<Program>[] | undefined {
  if (outcome.kind === 'block' || (!visit.checks && !scope.peek(ERRORS.error_page).length)) return undefined;
  // An outcome without a body is an error or a redirect already, and only the checks before it can still have pages.
  const isStock = outcome.kind === 'respond' && outcome.body === undefined;
  const pages = isStock ? [] : pagesOf(visit, scope);
  const taken = new Set<number>();
  const own = [...statuses, ...(limitsBodies(scope) ? [413] : [])];
  const found: Recovery<Program>[] = [];
  for (const check of firstToRefuse(visit, isStock ? [outcome.status] : [])) {
    const theirs = pagesOf(check.visit, check.scope);
    if (theirs === pages) own.push(...check.statuses);
    else found.push(...caught(check.visit, check.scope, theirs, taken, (status) => check.statuses.includes(status)));
    const sharesPage = catchesUpstream && theirs !== pages && hasPage(visit, scope, ...check.statuses);
    if (sharesPage || !same(addedAlways(check.scope), addedAlways(scope)))
      visit.config.ledger.note(check.origins, NGINX.refusalMoved());
  }
  const isPossible = (status: number): boolean =>
    catchesUpstream ? onTheWire(status) === status : own.includes(status);
  found.push(...caught(visit, scope, pages, taken, isPossible).map((recovery) => ({ ...recovery, catchesUpstream })));
  if (!visit.error?.atRunTime) return found.length ? found : undefined;

  const lost = found.filter((one) => catchesUpstream || one.statuses.some((status) => statuses.includes(status)));
  for (const { origins } of lost) visit.config.ledger.note(origins, NGINX.secondPage());
  return undefined;
}

/** Each check with the statuses that neither an earlier one nor the outcome answers with. */
function firstToRefuse({ checks = [] }: Visit, ofOutcome: readonly number[]): Check[] {
  return checks.flatMap((check, at) => {
    const others = [...ofOutcome, ...checks.slice(0, at).flatMap((earlier) => earlier.statuses)];
    const statuses = check.statuses.filter((status) => !others.includes(status));
    return statuses.length ? { ...check, statuses } : [];
  });
}

/** The first page that names a status takes it. */
function caught(
  visit: Visit,
  scope: Scope,
  pages: readonly Setting<Page>[],
  taken: Set<number>,
  isPossible: (status: number) => boolean,
): Recovery<Program>[] {
  return pages.flatMap((page) => {
    const statuses = page.meaning.statuses.filter((status) => !taken.has(status) && isPossible(status));
    for (const status of statuses) taken.add(status);
    // A page that shows or sets the status differs from one error to the next.
    const showsStatus = visit.config.names.isReadOutsideLogs('status') && statuses.length <= 4;
    const isEach = showsStatus || (!page.meaning.override && keepsOwnStatus(visit, page.meaning) === 'sometimes');
    return (isEach ? statuses.map((status) => [status]) : [statuses]).flatMap(([cause, ...others]) =>
      cause === undefined ? [] : recoveryOf(visit, scope, page, cause, others),
    );
  });
}

function recoveryOf(
  visit: Visit,
  scope: Scope,
  page: Setting<Page>,
  cause: number,
  others: readonly number[],
): Recovery<Program> {
  const setsStatus = keepsOwnStatus(visit, page.meaning) !== 'never';
  const error = { cause, headers: [], atRunTime: true, setsStatus };
  return {
    statuses: [cause, ...others],
    catchesUpstream: false,
    logic: lazily(() => showPage({ ...visit, checks: undefined }, scope, page, error)),
    status: setsStatus ? 'own' : (page.meaning.override ?? 'error'),
    origins: [page.directive],
  };
}

/** A redirect, or an error in its turn, keeps its own status whatever error_page says. */
function keepsOwnStatus({ config, server }: Visit, { target }: Page): 'always' | 'sometimes' | 'never' {
  if (!/^[/@]/.test(target)) return /^\$(request_|document_)?uri/.test(target) ? 'never' : 'always';
  const scope = target.startsWith('@')
    ? namedLocation(config, server, target)?.scope
    : locate(config, server, escapePath(urlDecode(target.replace(/\?.*/s, ''))));
  if (!scope) return 'never';
  const blocks = [scope, ...scope.written(REWRITE.if).flatMap((setting) => setting.scope ?? [])];
  const ways = blocks.flatMap((block) => [
    ...block
      .written(REWRITE.return)
      .map(({ meaning: { status, text } }) => isRedirect(status) || (status >= 400 && !text)),
    ...block.written(REWRITE.rewrite).map(({ meaning }) => typeof meaning.flag === 'number'),
  ]);
  if (!ways.includes(true)) return 'never';
  return !ways.includes(false) && scope.written(REWRITE.return).length ? 'always' : 'sometimes';
}
