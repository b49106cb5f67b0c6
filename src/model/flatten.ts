// Runs a program on a request about which nothing is known, and writes down each way in which it can end.
import { checkLimit } from '../input/limits.js';
import { Bindings } from './bindings.js';
import type { Origins } from './directive.js';
import type { Condition, HeaderValue, Part, Value } from './expression.js';
import { Facts } from './facts.js';
import { afterEdits, type HeaderState } from './headers.js';
import { ALWAYS, and, isAlways, isNever, not } from './logic.js';
import { mapLog, mapOutcome, mapResponseStep, mapStep } from './map-rule.js';
import type { Branch, End, Jump, Program, Resolve, Statement } from './program.js';
import type { Reach } from './reach.js';
import { rewriter, type Replacements, type Rewriter } from './rewrite.js';
import type { HeaderEdit, ResponseStep, Rule, Step } from './rule.js';
import { test } from './tests.js';
import { choice, concat, piecesOf } from './values.js';

/** How often a request may come through one jump before it counts as a loop. */
const MOST_VISITS = 2;
/** As against one for each node that is folded. */
const STEPS_OF_A_STATEMENT = 25;

export interface Surroundings {
  /** Parts that are the same for every request here. */
  readonly constants: Partial<Record<Part, Value>>;
  /** Is called for each rule, and throws when there are too many. */
  readonly count: (origins: Origins) => void;
  /** Is told of the work that is done, and throws when it grows out of all proportion to the source. */
  readonly spend: (steps: number, origins: Origins) => void;
  readonly reach: Reach;
}

interface State {
  readonly variables: Bindings;
  readonly steps: readonly Step[];
}

/** Where in the program we are. Requests that an earlier rule took are not excluded: the order of rules does that. */
interface Place {
  readonly when: Condition;
  readonly facts: Facts;
  readonly origins: Origins;
  readonly jumps: readonly Jump[];
  readonly rules: Rule[];
  readonly surroundings: Surroundings;
}

/** The rules may still hold unknowns. */
export function flatten(program: Program, surroundings: Surroundings): Rule[] {
  const rules: Rule[] = [];
  const place = { when: ALWAYS, facts: new Facts(), origins: [], jumps: [], rules, surroundings };
  run(program, { variables: Bindings.NONE, steps: [] }, place);
  return rules;
}

/** Returns the state of the requests that come out at the bottom, if any can. */
function run(program: Program, start: State, place: Place): State | undefined {
  let state: State | undefined = start;
  place.surroundings.spend(STEPS_OF_A_STATEMENT * program.length, place.origins);
  for (const statement of program) {
    if (!state) miss(statement, place);
    else if (statement.kind === 'end') state = void end(statement, state, place);
    else if (statement.kind === 'if')
      state = branch(statement, reader(state, place).condition(statement.when), state, place);
    else if (statement.kind === 'jump') state = jump(statement, state, place);
    else if (statement.kind === 'resolve') state = resolve(statement, state, place);
    else state = take(mapStep(statement, reader(state, place)), state);
  }
  return state;
}

/** What stands behind a block was within reach in the source. */
function miss(statement: Statement, { rules, surroundings }: Place): void {
  if (rules.at(-1)?.outcome.kind === 'block') surroundings.reach.hit(statement.origins);
  else if (statement.kind === 'if' && statement.then.at(-1)?.kind === 'end') surroundings.reach.miss(statement.origins);
}

/** Says expressions in terms of the request as it came, and folds what is known here. */
class Reader implements Rewriter {
  private substitute?: Rewriter;
  private folder?: Rewriter;

  constructor(
    private readonly state: State,
    private readonly place: Place,
  ) {}

  /** For what was read earlier, where less was known. */
  get fold(): Rewriter {
    return (this.folder ??= rewriter(new Folding(this.place)));
  }

  value(node: Value): Value {
    if (node.kind === 'literal') return node;
    return this.fold.value((this.substitute ??= rewriter(new Substitution(this.state, this.place))).value(node));
  }

  condition(node: Condition): Condition {
    if (node.kind === 'constant') return node;
    return this.fold.condition(
      (this.substitute ??= rewriter(new Substitution(this.state, this.place))).condition(node),
    );
  }
}

class Substitution implements Replacements {
  constructor(
    private readonly state: State,
    private readonly place: Place,
  ) {}

  value(node: Value): Value | undefined {
    if (node.kind === 'variable') return this.state.variables.get(node.name);
    if (node.kind === 'part') return this.place.surroundings.constants[node.part];
    return node.kind === 'header' && node.of === 'edited' ? this.edited(node.name, node.lines).value : undefined;
  }

  condition(node: Condition): Condition | undefined {
    return node.kind === 'present' && node.value.kind === 'header' && node.value.of === 'edited'
      ? this.edited(node.value.name, 'first').present
      : undefined;
  }

  private edited(name: string, lines: HeaderValue['lines']): HeaderState {
    const edits = this.state.steps.filter((step): step is HeaderEdit => step.kind === 'header' && step.name === name);
    return afterEdits(name, lines, edits);
  }
}

class Folding implements Replacements {
  constructor(private readonly place: Place) {}

  value(node: Value): Value | undefined {
    this.place.surroundings.spend(1, this.place.origins);
    return this.place.facts.value(node);
  }

  condition(node: Condition): Condition | undefined {
    this.place.surroundings.spend(1, this.place.origins);
    return this.place.facts.condition(node);
  }
}

const reader = (state: State, place: Place): Reader => new Reader(state, place);

function take(step: Step, state: State): State {
  if (isNever(step.when)) return state;
  const steps = [...state.steps, step];
  if (step.kind !== 'assign') return { variables: state.variables, steps };
  const value = choice(step.when, step.value, state.variables.get(step.name));
  checkLimit('wordLength', lengthOf(value), step.origins[0]);
  return { variables: state.variables.with(step.name, value), steps };
}

/** A piece that is not text counts as a long word. */
const lengthOf = (value: Value): number =>
  value.kind === 'concat'
    ? value.parts.reduce((sum, piece) => sum + lengthOf(piece), 0)
    : value.kind === 'literal'
      ? value.text.length
      : 100;

function branch(statement: Omit<Branch, 'when'>, when: Condition, state: State, place: Place): State | undefined {
  const otherwise = statement.otherwise ?? [];
  if (isNever(when)) {
    miss({ ...statement, when }, place);
    return run(otherwise, state, place);
  }
  const taken = run(statement.then, state, within(place, when, statement.origins));
  if (taken) place.surroundings.reach.hit(statement.origins);
  if (isAlways(when)) return taken;
  if (!taken) {
    place.facts.exclude(when);
    return run(otherwise, state, place);
  }
  const skipped = otherwise.length ? run(otherwise, state, within(place, not(when), [])) : state;
  if (skipped) return merge(when, taken, skipped, state.steps.length);
  place.facts.add(when);
  return taken;
}

function within({ when, facts, origins, jumps, rules, surroundings }: Place, holds: Condition, more: Origins): Place {
  return {
    when: and(when, holds),
    facts: facts.given(holds),
    origins: more.length ? [...origins, ...more] : origins,
    jumps,
    rules,
    surroundings,
  };
}

/** Independent conditions stay independent: the two ways go on as one, with conditional steps and values. */
function merge(when: Condition, taken: State, skipped: State, sharedSteps: number): State {
  if (taken === skipped) return taken;
  const variables = taken.variables.or(when, skipped.variables);
  const under = (condition: Condition, { steps }: State): Step[] =>
    steps.slice(sharedSteps).map((step) => ({ ...step, when: and(condition, step.when) }));
  return {
    variables,
    steps: [...taken.steps.slice(0, sharedSteps), ...under(when, taken), ...under(not(when), skipped)],
  };
}

function jump(statement: Jump, state: State, place: Place): State | undefined {
  const looping = place.jumps.filter((earlier) => earlier === statement).length >= MOST_VISITS;
  const origins = [...place.origins, ...statement.origins];
  return run(looping ? statement.onLoop : statement.to(), state, {
    ...place,
    origins,
    jumps: [...place.jumps, statement],
  });
}

function resolve(statement: Resolve, state: State, place: Place): State | undefined {
  const value = statement.value.kind === 'literal' ? statement.value : reader(state, place).value(statement.value);
  if (value.kind !== 'literal' && piecesOf(value).some(isOpen))
    return run(alternatives(statement, piecesOf(value)), state, place);
  const { origins } = statement;
  return run(
    statement.then(value),
    state,
    origins.length ? { ...place, origins: [...place.origins, ...origins] } : place,
  );
}

const isOpen = ({ kind }: Value): boolean => kind === 'choice' || kind === 'lookup';

/** The statement once for each value that the first open piece can have. */
function alternatives(statement: Resolve, pieces: readonly Value[]): Program {
  const at = pieces.findIndex(isOpen);
  const piece = pieces[at];
  const using = (alternative: Value): Program => [{ ...statement, value: concat(...pieces.with(at, alternative)) }];
  const when = (condition: Condition, alternative: Value): Branch => ({
    kind: 'if',
    when: condition,
    then: using(alternative),
    origins: [],
  });
  if (piece?.kind === 'choice') return [{ ...when(piece.when, piece.then), otherwise: using(piece.otherwise) }];
  if (piece?.kind !== 'lookup') return [];
  return piece.rows.reduceRight<Program>(
    (otherwise, row) => [{ ...when(test(piece.input, row.match), row.value), otherwise }],
    using(piece.fallback),
  );
}

function end(statement: End, state: State, place: Place): void {
  const origins = [...new Set([...statement.origins, ...place.origins])];
  place.surroundings.count(origins);
  const read = reader(state, place);
  const { responseSteps, after } = readResponseSteps(statement.responseSteps ?? [], state, place, read);
  place.rules.push({
    name: statement.name,
    when: place.when,
    steps: state.steps.map((step) => mapStep(step, read.fold)).filter((step) => !isNever(step.when)),
    outcome: mapOutcome(statement.outcome, read),
    responseSteps,
    recoveries: statement.recoveries?.map((recovery) => {
      const rules: Rule[] = [];
      const inner = { ...place, when: ALWAYS, facts: new Facts(place.facts), origins: recovery.origins, rules };
      run(recovery.logic, { variables: state.variables, steps: [] }, inner);
      return { ...recovery, logic: rules };
    }),
    compression: statement.compression,
    logs: statement.logs
      ?.map((log) => mapLog(log, after === state ? read : reader(after, place)))
      .filter((log) => !isNever(log.when)),
    origins,
  });
}

function readResponseSteps(steps: readonly ResponseStep[], state: State, place: Place, first: Rewriter) {
  const responseSteps: ResponseStep[] = [];
  let after = state;
  let read = first;
  for (const given of steps) {
    const step = mapResponseStep(given, read);
    if (isNever(step.when)) continue;
    responseSteps.push(step);
    if (step.kind === 'assign') read = reader((after = take(step, after)), place);
  }
  return { responseSteps, after };
}
