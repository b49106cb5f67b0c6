// Rules that only remember something: variables, captures, the client's address.
import type { Condition } from '../../model/expression.js';
import { allOf, not } from '../../model/logic.js';
import { parseNetwork } from '../../model/network.js';
import type { Program } from '../../model/program.js';
import type { Assignment } from '../../model/rule.js';
import { equals, test } from '../../model/tests.js';
import { RULES } from '../../report/catalogue/haproxy-rules.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { readSample } from '../expression/evaluate.js';
import { readFormat } from '../expression/format.js';
import { always, asAddress, type Sample } from '../expression/sample.js';
import { change } from '../expression/state.js';
import { forget, store, stored, variableName } from '../expression/variables.js';
import { captureSlot } from '../frontend/slots.js';
import { rowOf } from '../keyword.js';
import { fail } from '../problem.js';
import type { Exchange } from '../scope.js';
import { required } from '../syntax/arguments.js';
import { action, guard, type Action, type Actions, type Call, type RequestAction } from './action.js';

const PROVISOS: Readonly<Record<string, (old: Sample, next: Sample) => Condition>> = {
  ifexists: (old) => old.found,
  ifnotexists: (old) => not(old.found),
  ifset: (old) => old.found,
  ifnotset: (old) => not(old.found),
  ifempty: (_, next) => equals(next.value, ''),
  ifnotempty: (_, next) => not(equals(next.value, '')),
};

function setVariable(kind: 'sample' | 'format'): Action<Assignment[]> {
  return guard(
    (call) => {
      const [written, ...provisos] = call.line.parameters;
      const [name, text] = [variableName(written), required(call.args[0], 'a value')];
      const sample = kind === 'sample' ? readSample(text, call) : always(readFormat(text, call));
      const when = allOf(
        provisos.map((one) => (rowOf(PROVISOS, one) ?? fail(SYNTAX.unexpected(one)))(stored(name), sample)),
      );
      return store(name, sample, call.origins, when);
    },
    { arity: 1 },
  );
}

function capture(call: Call): Assignment[] {
  const slot = captureSlot(call);
  return store(slot, readSample(required(call.args[0], 'a sample'), call), call.origins);
}

export const VARIABLE_ACTIONS: Actions<Action<Assignment[]>> = {
  'set-var': setVariable('sample'),
  'set-var-fmt': setVariable('format'),
  'unset-var': guard(({ line, origins }) => forget(variableName(line.parameters[0]), origins)),
  capture: action(capture, { finding: RULES.uncutCapture(), arity: 1 }),
};

export const SET_SOURCE: RequestAction = guard(
  (call): Program => {
    const sample = asAddress(readSample(required(call.args[0], 'a sample'), call));
    const networks = ['0.0.0.0/0', '::/0'].flatMap((network) => parseNetwork(network) ?? []);
    const isAddress = test(sample.value, { kind: 'network', networks });
    const hasProxyHeader = call.config.anyLine('sends PROXY', ({ args }) =>
      args.some((word) => word.startsWith('send-proxy')),
    );
    if (hasProxyHeader) call.config.note(call.line, RULES.sourceInProxyHeader());
    return [{ ...change('clientAddress', sample.value, call.origins), when: isAddress }];
  },
  { arity: 1 },
);

/** The `proc` variables that the global section sets. */
export function processVariables(exchange: Exchange): Assignment[] {
  const { config } = exchange;
  return config.global.own('set-var', 'set-var-fmt').flatMap(
    (line) =>
      config.take(line, ({ key, args: [name, text], directive }) => {
        const scope = { ...exchange, line, proxy: exchange.frontend, phase: 'request' } as const;
        const written = required(text, 'a value');
        const sample = key === 'set-var' ? readSample(written, scope) : always(readFormat(written, scope));
        return store(variableName(name), sample, [directive]);
      }) ?? [],
  );
}
