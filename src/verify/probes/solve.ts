// Looks for a probe that meets a condition. It guesses, and the evaluator says whether a guess is right.
import { sample } from '../../model/collections.js';
import { headerValues } from '../../model/evaluate-request.js';
import type { Condition } from '../../model/expression.js';
import { not } from '../../model/logic.js';
import { matchesText } from '../../model/text.js';
import { meets, put, read, withLogin, without } from './edits.js';
import { withHeader, type Probe } from './probe.js';
import { edgesOf, hitsOf } from './samples.js';

/** How many partial solutions are carried along. */
const BEAM = 6;

/** Changes that may turn a single test either way. */
function guesses(probe: Probe, atom: Condition, wanted: boolean): Probe[] {
  switch (atom.kind) {
    case 'test': {
      const current = read(probe, atom.value);
      const misses = [
        `${current}x`,
        `${current.replace(/\/$/, '')}/x`,
        'other',
        '192.0.2.1',
        '127.9.9.9',
        'POST',
        ...edgesOf(atom.match),
      ];
      const texts = (wanted ? hitsOf(atom.match, current) : misses).filter(
        (text) => wanted || !matchesText(atom.match, text),
      );
      return [...texts.flatMap((text) => put(probe, atom.value, text)), ...(wanted ? [] : without(probe, atom.value))];
    }
    case 'present':
      return wanted ? put(probe, atom.value, 'x') : without(probe, atom.value);
    case 'connection':
      if (atom.fact === 'tlsHello') return probe.door.tls ? [] : [{ ...probe, tls: wanted }];
      return [{ ...probe, certificate: wanted }];
    case 'authenticated': {
      const known = atom.users.filter(({ scheme }) => scheme === 'plain').slice(0, 1);
      return wanted
        ? known.map(({ name, secret }) => withLogin(probe, name, secret))
        : [withHeader(probe, 'authorization', undefined)];
    }
    default:
      return [];
  }
}

function attempts(probe: Probe, condition: Condition, wanted: boolean): Probe[] {
  if (condition.kind === 'not') return attempts(probe, condition.operand, !wanted);
  if (condition.kind !== 'and' && condition.kind !== 'or') return guesses(probe, condition, wanted);
  const operands = condition.operands.map((operand) => (wanted ? operand : not(operand)));
  if ((condition.kind === 'and') === wanted) return solve(probe, operands);
  return sample(operands, BEAM).flatMap((operand) => solve(probe, [operand]).slice(0, 3));
}

/** Probes, as near to `start` as may be, that meet all the conditions. */
export function solve(start: Probe, conditions: readonly Condition[]): Probe[] {
  let found = [start];
  for (const [at, condition] of conditions.entries()) {
    const met = conditions.slice(0, at + 1).reverse();
    const next: Probe[] = [];
    for (const probe of found) {
      if (next.length >= BEAM) break;
      if (meets(probe, condition)) next.push(probe);
      else next.push(...attempts(probe, condition, true).filter((one) => met.every((each) => meets(one, each))));
    }
    found = next.slice(0, BEAM);
  }
  return found;
}

/** Probes that lie on both sides of one test's edges. */
export function nearMisses(probe: Probe, atom: Condition): Probe[] {
  if (atom.kind === 'authenticated') {
    const wrong = atom.users.slice(0, 1).map(({ name }) => withLogin(probe, name, 'wrong'));
    return [
      ...wrong,
      withLogin(probe, 'nobody', 'wrong'),
      ...guesses(probe, atom, true),
      ...guesses(probe, atom, false),
    ];
  }
  if (atom.kind === 'present')
    return [...put(probe, atom.value, 'x'), ...put(probe, atom.value, ''), ...without(probe, atom.value)];
  if (atom.kind !== 'test') return [true, false].flatMap((wanted) => guesses(probe, atom, wanted));
  const { value, match } = atom;
  const [hit = probe] = solve(probe, [atom]);
  const edges = edgesOf(match).flatMap((text) => put(probe, value, text).slice(0, 1));
  const isListed =
    value.kind === 'header' &&
    value.name !== 'host' &&
    value.name !== 'upgrade' &&
    headerValues(hit.headers, value.name).length > 0;
  const listed = isListed ? put(hit, value, `other, ${read(hit, value)}`) : [];
  return [hit, ...edges, ...listed, ...without(probe, value)];
}
