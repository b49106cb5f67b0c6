// Which actions each list of rules takes.
import { lazy } from '../../../grammars/lazy.js';
import { RULES } from '../../report/catalogue/haproxy-rules.js';
import { DISABLE_RETRY, SET_TIMEOUT } from '../backend/forward.js';
import { SET_LOG_LEVEL } from '../frontend/logs.js';
import { statsRealm } from '../frontend/stats.js';
import { each } from '../keyword.js';
import { ACCEPT, guard, skipped, type Action, type Actions, type RequestAction, type ResponseRule } from './action.js';
import { auth, close, deny, redirect, REQUEST_ANSWER_ACTIONS, RESPONSE_ANSWER_ACTIONS, SET_STATUS } from './answers.js';
import { SET_SOURCE, VARIABLE_ACTIONS } from './assignments.js';
import { SKIPPED_ACTIONS } from './extensions.js';
import { REQUEST_HEADER_ACTIONS, RESPONSE_HEADER_ACTIONS } from './headers.js';
import * as legacy from './legacy.js';
import { REWRITE_ACTIONS } from './rewrites.js';
import { TRACK } from './tracking.js';

/** Rules that run in the order in which they are written. With no `prefix`, each action is a keyword of its own. */
export interface RuleList<Row> {
  readonly prefix?: string;
  readonly actions: Actions<Row>;
}

const TRACKERS = 'track-sc, track-sc0, track-sc1, track-sc2, track-sc3, track-sc4, track-sc5, track-sc6, track-sc7';

function buildLists() {
  const request = {
    ...SKIPPED_ACTIONS,
    ...VARIABLE_ACTIONS,
    ...each(TRACKERS, TRACK),
    'set-src': SET_SOURCE,
    'set-log-level': SET_LOG_LEVEL,
  };
  const tcp: Actions<RequestAction> = {
    ...request,
    accept: ACCEPT,
    reject: guard(close),
    'silent-drop': guard(close, { finding: RULES.silentDrop() }),
  };
  const afterResponse: Actions<ResponseRule> = {
    ...SKIPPED_ACTIONS,
    ...VARIABLE_ACTIONS,
    ...RESPONSE_HEADER_ACTIONS,
    allow: ACCEPT,
    'set-status': SET_STATUS,
    'set-log-level': SET_LOG_LEVEL,
  };
  const list = <Row extends Action<unknown>>(actions: Actions<Row>, prefix?: string): RuleList<Row> => ({
    actions,
    prefix,
  });
  return {
    connection: list(tcp, 'tcp-request connection'),
    session: list(tcp, 'tcp-request session'),
    content: list<RequestAction>({ ...tcp, 'switch-mode': ACCEPT }, 'tcp-request content'),
    block: list(legacy.LEGACY_BLOCK),
    request: list<RequestAction>(
      {
        ...request,
        ...REQUEST_HEADER_ACTIONS,
        ...REWRITE_ACTIONS,
        ...REQUEST_ANSWER_ACTIONS,
        allow: ACCEPT,
        'disable-l7-retry': DISABLE_RETRY,
        'set-timeout': SET_TIMEOUT,
      },
      'http-request',
    ),
    stats: list<RequestAction>(
      { allow: ACCEPT, deny: guard((call) => deny(call)), auth: guard((call) => auth(call, statsRealm(call))) },
      'stats http-request',
    ),
    filters: list(legacy.LEGACY_FILTERS),
    additions: list(legacy.LEGACY_REQUEST_ADD),
    redirects: list<RequestAction>({ redirect: guard((call) => redirect(call, 'literal')) }),
    response: list<ResponseRule>(
      { ...afterResponse, ...RESPONSE_ANSWER_ACTIONS, ...each(TRACKERS, skipped(RULES.unusedCounters())) },
      'http-response',
    ),
    responseFilters: list(legacy.LEGACY_RESPONSE_FILTERS),
    responseAdditions: list(legacy.LEGACY_RESPONSE_ADD),
    afterResponse: list(afterResponse, 'http-after-response'),
  };
}

/** Rules lead to endings, and endings hold rules, so the tables are put together only once all modules are loaded. */
export const ruleLists = lazy(buildLists);
