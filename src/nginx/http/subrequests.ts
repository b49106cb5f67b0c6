// The requests that auth_request and mirror make to a location of the same server.
import type { Directive, Origins } from '../../model/directive.js';
import type { Value } from '../../model/expression.js';
import { ALWAYS } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import type { SideRequest } from '../../model/rule.js';
import { assign } from '../../model/statements.js';
import { escapePath } from '../../model/text.js';
import { concat, literal, variable } from '../../model/values.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { lazily } from '../config.js';
import type { Scope } from '../scope.js';
import * as state from '../variables/state.js';
import { AUTHENTICATION } from './authentication.js';
import { LOCATIONS, locate } from './locations.js';
import { requestHeaders } from './proxy.js';
import { PROXY, PROXY_ONLY } from './proxy-settings.js';
import { passOf, withTarget } from './proxy-target.js';
import { script } from './rewrite.js';
import type { Visit } from './visit.js';

export interface Outcomes {
  /** `steps` run while the variables are still the subrequest's. */
  send(request: SideRequest, origins: Origins): { steps: Program; then: () => Program };
  /** The location answered by itself. */
  answered(status: number): Program;
  lost(cause?: Directive): Program;
}

const OWN_TO_EACH = [state.URI, state.ARGS, state.QUERY, state.SENT_PATH, state.INTERNAL, state.MOVED, state.LAST_IF];

/** The location's script runs here, since a subrequest shares the variables of its request. */
export function subrequest(visit: Visit, path: string, args: Value | undefined, outcomes: Outcomes): Program {
  const { config, server } = visit;
  const location = locate(config, server, escapePath(path));
  if (location === server) return outcomes.lost();
  config.ledger.carry(location.origins);
  location.accept(LOCATIONS.internal);
  config.entered.add(location);
  const restore = OWN_TO_EACH.map((slot) => state.put(slot, variable(`outer ${slot.name}`)));
  const back = (next: () => Program): Program => [...restore, ...lazily(next)];
  const unread = location.obstacles.find(({ role }) => role === 'script' || role === 'handler');
  if (unread) {
    config.cutOff.set(location, unread.directive);
    return outcomes.lost(unread.directive);
  }
  return [
    ...OWN_TO_EACH.map((slot) => assign(`outer ${slot.name}`, slot, [])),
    ...state.putTarget(literal(escapePath(path)), args, []),
    state.lower(state.MOVED),
    ...script({ ...visit, indexName: undefined }, location, {
      stop: () => send(visit, location, outcomes, back),
      search: () => back(() => outcomes.lost()),
      answer: (_, { status }) => back(() => outcomes.answered(status)),
    }),
  ];
}

function send(visit: Visit, location: Scope, outcomes: Outcomes, back: (next: () => Program) => Program): Program {
  const pass = passOf(location);
  if (pass?.module !== 'proxy') return back(() => outcomes.lost());
  return withTarget(visit, location, pass, {
    failed: (status) => back(() => outcomes.answered(status)),
    blocked: (cause) => back(() => outcomes.lost(cause)),
    reached: ({ pool, path, querySuffix }) => {
      if (pool.dynamic) return back(() => outcomes.lost());
      location.accept(PROXY_ONLY.proxy_pass_request_body);
      const request: SideRequest = {
        pool,
        target: concat(path, querySuffix),
        headers: requestHeaders(visit, location, pass.module),
        onlyOwnHeaders: location.get(PROXY_ONLY.proxy_pass_request_headers) === false,
        timeoutMs: location.get(PROXY.read_timeout) ?? 60_000,
      };
      const { steps, then } = outcomes.send(request, [...location.origins, pass.setting.directive]);
      return [...steps, ...back(then)];
    },
  });
}

export function mirrors(visit: Visit, scope: Scope, content: () => Program): Program {
  const copies = scope.all(AUTHENTICATION.mirror).filter(({ meaning }) => meaning !== 'off');
  if (copies.length) scope.accept(AUTHENTICATION.mirror_request_body);
  return copies.reduceRight<() => Program>(
    (next, { meaning, directive }) =>
      () =>
        subrequest(visit, meaning, undefined, {
          send: (request, own) => ({
            steps: [{ kind: 'mirror', request, when: ALWAYS, origins: [directive, ...own] }],
            then: next,
          }),
          answered: next,
          lost: () => {
            visit.config.ledger.note([directive], NGINX.noSubrequest());
            return next();
          },
        }),
    content,
  )();
}
