// What a frontend notes down about each exchange: captured headers, and the unique ID.
import type { Assignment } from '../../model/rule.js';
import { present } from '../../model/tests.js';
import { header, part } from '../../model/values.js';
import { RULES } from '../../report/catalogue/haproxy-rules.js';
import { LOGS } from '../../report/catalogue/haproxy-logs.js';
import { readExactFormat } from '../expression/format.js';
import { always } from '../expression/sample.js';
import { slotName, UNIQUE_ID } from '../expression/state.js';
import { store } from '../expression/variables.js';
import { caveat, each, fixed, MAPPED, type Keywords } from '../keyword.js';
import type { Exchange, Stage } from '../scope.js';
import { headerName, oneOf, required } from '../syntax/arguments.js';
import { slotLines, type Side } from './slots.js';

export const CAPTURE_KEYWORDS: Keywords = {
  ...each('capture request, capture response', caveat(RULES.uncutCapture())),
  ...each('declare capture, unique-id-format, unique-id-header', MAPPED),
  'capture cookie': fixed(LOGS.cookieCapture()),
};

function captures({ config, frontend }: Exchange, side: Side): Assignment[] {
  return slotLines(frontend, side).flatMap((line, index) => {
    if (line.key === 'declare capture') config.carry(line);
    if (line.key !== `capture ${side}`) return [];
    return (
      config.take(line, ({ args: [what, name], directive }) => {
        oneOf(what, 'header');
        const value = header(headerName(name), side);
        return store(slotName(side, index), { type: 'string', value, found: present(value) }, [directive]);
      }) ?? []
    );
  });
}

export const requestCaptures = (exchange: Exchange): Assignment[] => captures(exchange, 'request');
export const responseCaptures = (exchange: Exchange): Assignment[] => captures(exchange, 'response');

/** A format that Envoy cannot fill in gives way to Envoy's own request ID, which is as unique. */
export function uniqueId(stage: Stage): Assignment[] {
  const { config, frontend } = stage;
  return (
    config.take(frontend.last('unique-id-format'), (line) => {
      const value = readExactFormat(required(line.args[0], 'a format'), { ...stage, line });
      if (!value) config.note(line, LOGS.ownRequestId());
      return store(UNIQUE_ID, always(value ?? part('requestId')), [line.directive]);
    }) ?? []
  );
}
