// `monitor-uri`, which is answered before any HTTP rule.
import type { Program } from '../../model/program.js';
import { branch } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { part } from '../../model/values.js';
import { CONNECTIONS } from '../../report/catalogue/haproxy-connections.js';
import { readCondition } from '../expression/acl.js';
import { fixed, MAPPED, type Keywords } from '../keyword.js';
import { answer } from '../rules/answers.js';
import { errorPage } from '../rules/error-pages.js';
import type { Stage } from '../scope.js';
import { oneOf, required } from '../syntax/arguments.js';

export const MONITOR_KEYWORDS: Keywords = {
  'monitor-uri': MAPPED,
  'monitor fail': MAPPED,
  'monitor-net': fixed(CONNECTIONS.monitorNet()),
};

export function monitor(stage: Stage): Program {
  const { config, proxy } = stage;
  const uri = proxy.last('monitor-uri');
  const target = config.take(uri, ({ args }) => required(args[0], 'a URI'));
  if (!uri || target === undefined) return [];
  const failures = proxy.own('monitor fail').flatMap(
    (line) =>
      config.take(line, ({ args, directive }) => {
        oneOf(args[0], 'if', 'unless');
        const { when, origins } = readCondition(args, { ...stage, line });
        return [
          branch(when, [{ ...answer(stage, 'monitor-fail', errorPage(stage, 503), [directive]), logs: [] }], origins),
        ];
      }) ?? [],
  );
  const ready = { ...answer(stage, 'monitor', errorPage(stage, 200), [uri.directive]), logs: [] };
  return [branch(equals(part('target'), target), [...failures, ready], [])];
}
