// `use_backend` and `default_backend`.
import type { Origins } from '../../model/directive.js';
import type { Condition, Row, Value } from '../../model/expression.js';
import { anyOf, isAlways, isNever } from '../../model/logic.js';
import type { Program, Statement } from '../../model/program.js';
import { block, branch } from '../../model/statements.js';
import { equals, test } from '../../model/tests.js';
import { unknownsIn } from '../../model/walk.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { backendLogic, unavailable } from '../backend/program.js';
import type { Configuration } from '../configuration.js';
import { readCondition, splitCondition } from '../expression/acl.js';
import { readFormat } from '../expression/format.js';
import { MAPPED, type Keywords } from '../keyword.js';
import { fail, findingOf } from '../problem.js';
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

/** A backend that is not there keeps its place, and answers 503. */
function orBlocked(line: Line, { config }: Stage, build: () => Program): Program {
  try {
    if (line.args[0]?.includes(UNSET)) fail(SYNTAX.unset(line.unset));
    const program = build();
    config.carry(line);
    return program;
  } catch (error) {
    config.note(line, findingOf(error));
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
  return orBlocked(line, stage, () =>
    backendLogic(stage, config.need('backend', required(line.args[0], 'a backend')), [line.directive]),
  );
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
    if (!keys.has(key) && !byBackend.get(backend)?.push(test(name.input, match)))
      byBackend.set(backend, [test(name.input, match)]);
    keys.add(key);
  }
  const { text: fallback } = name.fallback;
  return (backend) => (backend === fallback ? equals(name, backend) : anyOf(byBackend.get(backend) ?? []));
}

/** A computed name that is no backend's ends the list, and goes to the default. */
function computed(name: Value, origins: Origins, stage: Stage): Program {
  const { config } = stage;
  const [cause] = unknownsIn(name);
  if (cause) return [block(cause)];
  const when = whenNamed(name);
  const choices = config.sections
    .filter((section) => section.isBackend && config.find('backend', section.name) === section)
    .map((backend) => ({ backend, named: when(backend.name) }))
    .filter(({ named }) => !isNever(named));
  return [
    ...choices.map(({ backend, named }) => branch(named, backendLogic(stage, config.use(backend), origins), [])),
    ...byDefault(stage),
  ];
}

export function switching(stage: Stage): Program {
  const program: Statement[] = [];
  for (const line of stage.frontend.own('use_backend')) {
    const {
      args: [name, extra],
      condition,
    } = splitCondition(line.args, 1);
    const guard = readCondition(extra === undefined ? condition : [], { ...stage, line });
    const origins = [line.directive, ...guard.origins];
    const chosen = orBlocked(line, stage, () => {
      if (extra !== undefined) fail(SYNTAX.unexpected(extra));
      if (name?.includes('%')) return computed(readFormat(name, { ...stage, line }), origins, stage);
      return backendLogic(stage, stage.config.need('backend', required(name, 'a backend')), origins);
    });
    const isLost = chosen.length === 1 && chosen[0]?.kind === 'end' && chosen[0].outcome.kind === 'block';
    if (isAlways(guard.when) && !isLost) return [...program, ...chosen];
    program.push(branch(guard.when, chosen, []));
  }
  return [...program, ...byDefault(stage)];
}
