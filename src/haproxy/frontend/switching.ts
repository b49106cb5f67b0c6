// `use_backend` and `default_backend`.
import { entryOf } from '../../model/collections.js';
import type { Directive, Origins } from '../../model/directive.js';
import type { Condition, Row, Value } from '../../model/expression.js';
import { anyOf, isAlways, isNever } from '../../model/logic.js';
import type { Branch, Program, Statement } from '../../model/program.js';
import { block, branch, guard } from '../../model/statements.js';
import { equals, test } from '../../model/tests.js';
import { unknown } from '../../model/values.js';
import { unknownsIn } from '../../model/walk.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { backendLogic, unavailable } from '../backend/program.js';
import type { Configuration } from '../configuration.js';
import { readCondition, splitCondition } from '../expression/acl.js';
import { readFormat } from '../expression/format.js';
import { MAPPED, type Keywords } from '../keyword.js';
import { speaksHttp } from '../mode.js';
import { fail, findingOf } from '../problem.js';
import { isFinal } from '../rules/lists.js';
import type { Stage } from '../scope.js';
import { required } from '../syntax/arguments.js';
import { UNSET } from '../syntax/environment.js';
import type { Line, Section } from '../syntax/section.js';

export const SWITCHING_KEYWORDS: Keywords = { use_backend: MAPPED, default_backend: MAPPED };

/** The backends that the frontend's lines name outright, and itself if it has servers. */
export function namedBackends(config: Configuration, frontend: Section): Section[] {
  const lines = [...frontend.own('use_backend'), ...frontend.nearest('default_backend').slice(-1)];
  const named = lines.flatMap(({ args: [name = ''] }) => config.find('backend', name) ?? []);
  return frontend.own('server', 'server-template').length ? [frontend, ...named] : named;
}

const backendsOf = (config: Configuration): Section[] =>
  config.sections.filter((section) => section.isBackend && config.find('backend', section.name) === section);

/** The name is not known, so every backend that no other line names waits behind the block. */
function anyBackend(cause: Directive, origins: Origins, stage: Stage): Program {
  const { config, frontend, http } = stage;
  const named = config.once(
    config,
    'named backends',
    () => new Set(config.sections.flatMap((one) => (one.isFrontend ? namedBackends(config, one) : []))),
  );
  const isOffered = (backend: Section): boolean =>
    !named.has(backend) && backend.own('server', 'server-template').length > 0 && speaksHttp(config, backend) === http;
  const waiting = config.once(frontend, 'waiting backends', () => ({
    cause,
    backends: backendsOf(config).filter(isOffered),
  }));
  const backends = waiting.cause === cause ? waiting.backends : [];
  return [
    guard(cause),
    ...backends.map((backend) => branch(unknown(cause), backendLogic(stage, config.use(backend), origins), [])),
  ];
}

/** A backend that is not there keeps its place, and answers 503. */
function orBlocked(line: Line, stage: Stage, build: () => Program): Program {
  const { config } = stage;
  try {
    if (line.args[0]?.includes(UNSET)) fail(SYNTAX.unset(line.unset));
    const program = build();
    config.carry(line);
    return program;
  } catch (error) {
    config.note(line, findingOf(error));
    if (line.args[0]?.includes(UNSET)) return anyBackend(line.directive, [line.directive], stage);
    return [block(line.directive)];
  }
}

function byDefault(stage: Stage): Program {
  const { config, frontend } = stage;
  const line = frontend.last('default_backend');
  if (!line)
    return frontend.isBackend
      ? backendLogic(stage, frontend, [frontend.directive])
      : unavailable(stage, 'no-backend', [frontend.directive]);
  const program = orBlocked(line, stage, () =>
    backendLogic(stage, config.need('backend', required(line.args[0], 'a backend')), [line.directive]),
  );
  return isFinal(program) ? program : [...program, block(line.directive)];
}

/** When the name is that of a backend. A map of exact keys is gone through once, however many backends there are. */
function whenNamed(name: Value): (backend: string) => Condition {
  const isExact = (row: Row): boolean => row.match.kind === 'equals' && row.value.kind === 'literal';
  if (name.kind !== 'lookup' || name.fallback.kind !== 'literal' || !name.rows.every(isExact))
    return (backend) => equals(name, backend);
  const [keys, byBackend] = [new Set<string>(), new Map<string, Condition[]>()];
  for (const { match, value } of name.rows) {
    const key = JSON.stringify(match);
    const backend = value.kind === 'literal' ? value.text : '';
    if (!keys.has(key)) entryOf(byBackend, backend, () => []).push(test(name.input, match));
    keys.add(key);
  }
  const { text: fallback } = name.fallback;
  return (backend) => (backend === fallback ? equals(name, backend) : anyOf(byBackend.get(backend) ?? []));
}

/** A computed name that is no backend's ends the list, and goes to the default. */
function computed(name: Value, origins: Origins, stage: Stage): Program {
  const { config } = stage;
  const [cause] = unknownsIn(name);
  if (cause) return anyBackend(cause, origins, stage);
  const when = whenNamed(name);
  const choices = backendsOf(config)
    .map((backend) => ({ backend, named: when(backend.name) }))
    .filter(({ named }) => !isNever(named));
  return [
    ...choices.map(({ backend, named }) => branch(named, backendLogic(stage, config.use(backend), origins), [])),
    ...byDefault(stage),
  ];
}

function readChoice(line: Line, stage: Stage): Branch {
  const {
    args: [name, extra],
    condition,
  } = splitCondition(line.args, 1);
  const { when, origins: acls } = readCondition(extra === undefined ? condition : [], { ...stage, line });
  const origins = [line.directive, ...acls];
  const chosen = orBlocked(line, stage, () => {
    if (extra !== undefined) fail(SYNTAX.unexpected(extra));
    if (name?.includes('%')) return computed(readFormat(name, { ...stage, line }), origins, stage);
    return backendLogic(stage, stage.config.need('backend', required(name, 'a backend')), origins);
  });
  return branch(when, chosen, []);
}

export function switching(stage: Stage): Program {
  const program: Statement[] = [];
  for (const line of stage.frontend.own('use_backend')) {
    const choice = readChoice(line, stage);
    if (!isAlways(choice.when)) program.push(choice);
    else if (isFinal(choice.then)) return [...program, ...choice.then];
    else program.push(...choice.then);
  }
  return [...program, ...byDefault(stage)];
}
