// A frontend's rules, in the order of HAProxy's phases and not of the file.
import type { Program } from '../../model/program.js';
import type { Listener } from '../../model/proxy.js';
import { initialState } from '../expression/state.js';
import { speaksHttp } from '../mode.js';
import { processVariables } from '../rules/assignments.js';
import { noteUnroutedPages } from '../rules/error-pages.js';
import { httpRules, inOrder, standIns } from '../rules/phases.js';
import type { Exchange, Stage } from '../scope.js';
import { connectionRules } from './admission.js';
import { requestCaptures, uniqueId } from './captures.js';
import { monitor } from './monitor.js';
import { switching } from './switching.js';

export function frontendLogic(exchange: Exchange): { logic: Program; admit: Listener<Program>['admit'] } {
  const { config, frontend, http } = exchange;
  const stage: Stage = { ...exchange, proxy: frontend, phase: 'request' };
  const { program, admit } = connectionRules(stage);
  const hasHttpRules = speaksHttp(config, frontend);
  if (http) noteUnroutedPages(exchange);
  const logic = inOrder(
    () => [...initialState(config, http), ...processVariables(exchange), ...program],
    () => standIns(stage),
    () => (hasHttpRules ? [...requestCaptures(exchange), ...uniqueId(stage), ...monitor(stage)] : []),
    () => (hasHttpRules ? httpRules(stage) : []),
    () => switching(stage),
  );
  return { logic, admit };
}
