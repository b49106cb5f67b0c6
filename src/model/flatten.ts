// Runs a program on a request about which nothing is known, and writes down each way in which it can end.
import { checkLimit } from '../input/limits.js';
import { Bindings } from './bindings.js';
import { appended, NONE, union } from './collections.js';
import type { Origins } from './directive.js';
import type { Condition, Value } from './expression.js';
import { Facts } from './facts.js';
import { ALWAYS, and, isAlways, isNever, not } from './logic.js';
import { mapAll, mapLog, mapOutcome, mapResponseStep, mapStep } from './map-rule.js';
import type { Branch, End, Program, Resolve, Statement } from './program.js';
import type { Reach } from './reach.js';
import { Reader, type Standpoint, type State } from './reader.js';
import type { Rewriter } from './rewrite.js';
import type { ResponseStep, Rule, Step } from './rule.js';
import { test } from './tests.js';
import { choice, concat, piecesOf } from './values.js';

/** As against one for each node that is folded. */
const STEPS_OF_A_STATEMENT = 25;

export type Surroundings = Standpoint['surroundings'] & {
  /** Is called for each rule, and throws when there are too many. */
  readonly count: (origins: Origins) => void;
  readonly reach: Reach;
};

/** Where in the program we are. Requests that an earlier rule took are not excluded: the order of rules does that. */
interface Place extends Standpoint {
  readonly when: Condition;
  readonly rules: Rule[];
  readonly surroundings: Surroundings;
}

/** The rules may still hold unknowns. */
export function flatten(program: Program, surroundings: Surroundings): Rule[] {
  const rules: Rule[] = [];
  const place = { when: ALWAYS, facts: new Facts(), origins: [], rules, surroundings };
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
      state = branch(statement, new Reader(state, place).condition(statement.when), state, place);
    else if (statement.kind === 'resolve') state = resolve(statement, state, place);
    else state = take(mapStep(statement, new Reader(state, place)), state);
  }
  return state;
}

/** What stands behind a block was within reach in the source. */
function miss(statement: Statement, { rules, surroundings }: Place): void {
  if (rules.at(-1)?.outcome.kind === 'block') surroundings.reach.hit(statement.origins);
  else if (statement.kind === 'if' && statement.then.at(-1)?.kind === 'end') surroundings.reach.miss(statement.origins);
}

function take(step: Step, state: State): State {
  if (isNever(step.when)) return state;
  // An assignment stays only to be explained, and one that comes from no line explains nothing.
  const steps = step.kind === 'assign' && !step.origins.length ? state.steps : appended(state.steps, step);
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
  const otherwise = statement.otherwise ?? NONE;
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

function within({ when, facts, origins, rules, surroundings }: Place, holds: Condition, more: Origins): Place {
  return {
    when: and(when, holds),
    facts: facts.given(holds),
    origins: more.length ? origins.concat(more) : origins,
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

function resolve(statement: Resolve, state: State, place: Place): State | undefined {
  const value = statement.value.kind === 'literal' ? statement.value : new Reader(state, place).value(statement.value);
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
  const origins = union(statement.origins, place.origins);
  place.surroundings.count(origins);
  const read = new Reader(state, place);
  const { responseSteps, after } = readResponseSteps(statement.responseSteps ?? NONE, state, place, read);
  place.rules.push({
    name: statement.name,
    when: place.when,
    steps: foldedSteps(state.steps, read.fold),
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
      ?.map((log) => mapLog(log, after === state ? read : new Reader(after, place)))
      .filter((log) => !isNever(log.when)),
    origins,
  });
}

function foldedSteps(steps: readonly Step[], fold: Rewriter): readonly Step[] {
  const folded = mapAll(steps, (step) => mapStep(step, fold));
  return folded === steps ? steps : folded.filter((step) => !isNever(step.when));
}

const neverRuns = ({ when }: ResponseStep): boolean => isNever(when);

function readResponseSteps(steps: readonly ResponseStep[], state: State, place: Place, first: Rewriter) {
  let after = state;
  let read = first;
  const mapped = mapAll(steps, (given) => {
    const step = mapResponseStep(given, read);
    if (step.kind === 'assign') read = new Reader((after = take(step, after)), place);
    return step;
  });
  return { responseSteps: mapped.some(neverRuns) ? mapped.filter((step) => !neverRuns(step)) : mapped, after };
}
