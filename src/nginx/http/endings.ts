// What rides on every end of a request: response headers, compression, logs, and the error pages of run-time errors.
import { union } from '../../model/collections.js';
import type { Origins } from '../../model/directive.js';
import { ALWAYS, not } from '../../model/logic.js';
import type { Program } from '../../model/program.js';
import { remembering } from '../../model/remember.js';
import type { Outcome, ResponseStep } from '../../model/rule.js';
import { branch, editHeader, guard } from '../../model/statements.js';
import { lazily } from '../config.js';
import { accessLogs } from '../logs.js';
import type { Scope } from '../scope.js';
import { isRaised, raise, slot } from '../variables/state.js';
import { compression } from './gzip.js';
import { responseHeaders } from './headers.js';
import { headOf } from './locations.js';
import { recoveries, type RunTimeErrors } from './recoveries.js';
import { primaryName } from './server-names.js';
import type { Visit } from './visit.js';

interface Extras extends RunTimeErrors {
  readonly name?: string;
  /** On the upstream's answer, before the block's own headers. */
  readonly steps?: readonly ResponseStep[];
}

/** Routes are named across a listener, so among several servers each puts its own name first. */
const siteName = ({ socket, server }: Visit): string => (socket.servers.length < 2 ? '' : nameOfServer(server));

const nameOfServer = remembering((server: Scope): string => {
  const name = primaryName(server).replace(/^\*\.|\.\*$/, '');
  return `${/^[a-z\d][\w.-]*$/.test(name) ? name : 'default'}-`;
});

function nameOf(scope: Scope, outcome: Outcome): string {
  const head = headOf(scope);
  const text =
    head?.kind === 'regex' ? head.text.replace(/\\[a-zA-Z]|\[[^\]]*\]|\{[\d,]*\}|\(\?P?<\w+>/g, ' ') : head?.text;
  const place =
    text === undefined
      ? 'server'
      : (text
          .match(/[a-z\d]+/gi)
          ?.slice(0, 4)
          .join('-') ?? 'root');
  if (outcome.kind === 'block') return `${place}-blocked`;
  return outcome.kind === 'respond' && outcome.status >= 300 ? `${place}-${outcome.status}` : place;
}

/** An error page keeps the status and the headers of its error. */
function asErrorPage({ error }: Visit, outcome: Outcome, origins: Origins): ResponseStep[] {
  if (!error) return [];
  const own = outcome.kind === 'respond' ? outcome.headers.map(([name]) => name) : [];
  const headers = error.headers
    .filter(([name]) => !own.includes(name))
    .map(([name, value]) => editHeader('set', name, origins, { value }));
  const status = outcome.kind === 'forward' && error.setsStatus ? error.status : undefined;
  return [
    ...(status === undefined ? [] : [{ kind: 'status', status, when: ALWAYS, origins, on: 'upstream' } as const]),
    ...headers.map((step) => ({ ...step, on: 'all' as const })),
  ];
}

export function finish(visit: Visit, scope: Scope, outcome: Outcome, given: Origins, extras: Extras = {}): Program {
  const { config } = visit;
  const origins = union(union(given, scope.origins), visit.server.origins);
  const name = siteName(visit) + (extras.name ?? nameOf(scope, outcome));
  const logs = accessLogs(config, scope);
  if (outcome.kind === 'close') return [{ kind: 'end', name, outcome, logs, origins }];

  const hasContent = outcome.kind === 'respond' ? outcome.body !== undefined : outcome.kind !== 'block';
  const { steps: own = [] } = extras;
  const steps = visit.error ? [...own, ...asErrorPage(visit, outcome, origins)] : own;
  return responseHeaders(visit, scope, outcome, steps, (responseSteps) => [
    {
      kind: 'end',
      name,
      outcome,
      responseSteps,
      recoveries: recoveries(visit, scope, outcome, extras),
      compression: hasContent ? compression(scope) : undefined,
      logs,
      origins,
    },
  ]);
}

/** Stands in for guards that cannot be carried over. The first is the one that the route names. */
export function blocked(visit: Visit, scope: Scope, causes: Origins): Program {
  const { config } = visit;
  const [cause] = causes;
  if (!cause) return [];
  config.cutOff.set(scope, cause);
  config.ledger.block(causes);
  config.ledger.carry(scope.origins);
  const outcome = { kind: 'block', cause } as const;
  return [
    {
      kind: 'end',
      name: siteName(visit) + nameOf(scope, outcome),
      outcome,
      logs: accessLogs(config, scope),
      origins: [cause, ...scope.origins],
    },
  ];
}

/** As `blocked`, but what follows is still translated, so that only this route is left to replace. */
export function heldUp(visit: Visit, scope: Scope, causes: Origins): Program {
  const [cause] = causes;
  if (!cause) return [];
  // A request that comes by again after an internal redirect needs no second route.
  const passed = slot(`passed ${cause.file}:${cause.line}:${cause.column}`);
  const stop = { ...guard(cause), then: lazily(() => blocked(visit, scope, causes)) };
  return [branch(not(isRaised(passed)), [stop], []), raise(passed)];
}
