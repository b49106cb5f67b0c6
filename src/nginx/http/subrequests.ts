// The requests that auth_request and mirror make to a location of the same server.
import type { Directive, Origins } from '../../model/directive.js';
import type { Value } from '../../model/expression.js';
import { ALWAYS } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import type { SideRequest } from '../../model/rule.js';
import { assign, branch } from '../../model/statements.js';
import { test } from '../../model/tests.js';
import { escapePath } from '../../model/text.js';
import { concat, header, literal, variable } from '../../model/values.js';
import { NGINX } from '../../report/catalogue/nginx.js';
import { lazily } from '../config.js';
import type { Scope } from '../scope.js';
import * as state from '../variables/state.js';
import { AUTHENTICATION } from './authentication.js';
import { dropGroups, numberedGroups } from './captures.js';
import { ERRORS } from './errors.js';
import { bodyLimit } from './limits.js';
import { groupsOnTheWay, locate, LOCATIONS } from './locations.js';
import { requestHeaders } from './proxy.js';
import { PROXY, PROXY_ONLY } from './proxy-settings.js';
import { passOf, withTarget, type Pass } from './proxy-target.js';
import { script, underLastIf } from './rewrite.js';
import { requestText, type Visit } from './visit.js';

export interface Outcomes {
  /** `steps` run while the variables are still the subrequest's. */
  send(request: SideRequest, origins: Origins): { steps: Program; then: () => Program };
  /** The location answered by itself. */
  answered(status: number): Program;
  lost(cause?: Directive): Program;
}

const OWN_TO_EACH = [
  state.URI,
  state.ARGS,
  state.QUERY,
  state.SENT_PATH,
  state.INTERNAL,
  state.MOVED,
  state.LAST_IF,
  state.DOCUMENT_ROOT,
  state.FILE_NAME,
  state.INVALID_REFERER,
];

/** The scripts of the server and of the location run here, since a subrequest shares the variables of its request. */
export function subrequest(
  visit: Visit,
  from: Scope,
  path: string,
  args: Value | undefined,
  outcomes: Outcomes,
): Program {
  return new Subrequest({ ...visit, indexName: undefined }, from, outcomes).start(literal(escapePath(path)), args);
}

class Subrequest {
  private readonly ownSlots: readonly state.Slot[];

  constructor(
    private readonly visit: Visit,
    private readonly from: Scope,
    private readonly outcomes: Outcomes,
  ) {
    this.ownSlots = [...OWN_TO_EACH, ...numberedGroups(visit)];
  }

  start(path: Value, args: Value | undefined): Program {
    const search = (): Program => [{ kind: 'resolve', value: state.URI, then: (uri) => this.enter(uri), origins: [] }];
    return [
      ...this.ownSlots.map((slot) => assign(`outer ${slot.name}`, slot, [])),
      ...dropGroups(this.visit),
      ...state.putTarget(path, args, []),
      state.lower(state.MOVED),
      ...script(this.visit, this.visit.server, {
        stop: search,
        search,
        answer: (_, what) => this.answered(what.status),
      }),
    ];
  }

  private enter(path: Value): Program {
    const { config, server } = this.visit;
    const location = path.kind === 'literal' ? locate(config, server, path.text) : server;
    if (location === server) return this.lost();
    config.ledger.carry(location.origins);
    location.accept(LOCATIONS.internal);
    config.entered.add(location);
    const unread = location.obstacles.find(({ role }) => role === 'script' || role === 'handler');
    if (unread) {
      config.cutOff.set(location, unread.directive);
      return this.lost(unread.directive);
    }
    return [
      ...groupsOnTheWay(this.visit, location, path),
      ...this.checkLength(location),
      ...script(this.visit, location, {
        stop: () => underLastIf(location, (scope) => this.send(scope, passOf(scope) ?? passOf(location))),
        search: () => this.lost(),
        answer: (_, { status }) => this.answered(status),
      }),
    ];
  }

  /** No body goes with it, but nginx still holds the length that the client announced against the location's limit. */
  private checkLength(location: Scope): Program {
    const [[limit], [outer]] = [bodyLimit(location), bodyLimit(this.from)];
    if (!limit || limit.bytes >= (outer?.bytes ?? Infinity)) return [];
    const isOver = test(header('content-length'), { kind: 'range', min: limit.bytes + 1, max: Infinity });
    return [branch(isOver, this.answered(413), limit.origins)];
  }

  private send(scope: Scope, pass: Pass | undefined): Program {
    const { visit } = this;
    if (pass?.module !== 'proxy') return this.lost();
    if (scope.peek(PROXY.intercept_errors).at(-1)?.meaning && scope.peek(ERRORS.error_page).length)
      visit.config.ledger.note([pass.setting.directive], NGINX.subrequestPages());
    return withTarget(visit, scope, pass, {
      failed: (status) => this.answered(status),
      blocked: (cause) => this.lost(cause),
      reached: ({ pool, path, querySuffix }) => {
        if (pool.dynamic) return this.lost();
        scope.accept(PROXY_ONLY.proxy_pass_request_body);
        const method = scope.find(PROXY_ONLY.proxy_method);
        const request: SideRequest = {
          pool,
          method: method && requestText(visit, method.meaning, method.directive),
          target: concat(path, querySuffix),
          headers: requestHeaders(visit, scope, pass.module),
          onlyOwnHeaders: scope.get(PROXY_ONLY.proxy_pass_request_headers) === false,
          timeoutMs: scope.get(PROXY.read_timeout) ?? 60_000,
        };
        const { steps, then } = this.outcomes.send(request, [...scope.origins, pass.setting.directive]);
        return [...steps, ...this.back(then)];
      },
    });
  }

  private answered(status: number): Program {
    return this.back(() => this.outcomes.answered(status));
  }

  private lost(cause?: Directive): Program {
    return this.back(() => this.outcomes.lost(cause));
  }

  private back(next: () => Program): Program {
    return [...this.ownSlots.map((slot) => state.put(slot, variable(`outer ${slot.name}`))), ...lazily(next)];
  }
}

export function mirrors(visit: Visit, scope: Scope, content: () => Program): Program {
  const copies = scope.all(AUTHENTICATION.mirror).filter(({ meaning }) => meaning !== 'off');
  if (copies.length) scope.accept(AUTHENTICATION.mirror_request_body);
  return copies.reduceRight<() => Program>(
    (next, { meaning, directive }) =>
      () =>
        subrequest(visit, scope, meaning, undefined, {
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
