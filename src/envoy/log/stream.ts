import type { Value } from '../../model/expression.js';
import { isAlways, isNever } from '../../model/logic.js';
import type { Rule } from '../../model/rule.js';
import { LOGS } from '../../report/catalogue/logs.js';
import { from } from '../annotation.js';
import { Expressions } from '../expression/expressions.js';
import type { Lowering } from '../lowering.js';
import { unlessEmpty, type Extension } from '../resources.js';
import { celFilter, logFormat, logger, namesServers } from './logger.js';

/** A session has no headers and no body: only bytes, which the UDP proxy keeps apart. */
function byteCount(value: Value, transport: 'tcp' | 'udp'): string | undefined {
  const direction = value.kind === 'measure' ? /[Bb]ytes(Sent|Received)$/.exec(value.measure)?.[1] : undefined;
  if (!direction) return undefined;
  return transport === 'tcp'
    ? `%BYTES_${direction.toUpperCase()}%`
    : `%DYNAMIC_METADATA(udp.proxy.session:bytes_${direction.toLowerCase()})%`;
}

export function streamLogs(
  { logs = [], outcome }: Rule,
  transport: 'tcp' | 'udp',
  { ledger, clusters }: Lowering,
): Extension[] | undefined {
  const expressions = new Expressions(false);
  const loggers = logs
    .filter(({ when }) => !isNever(when))
    .map((log) => {
      const moment = { origins: log.origins, inlineOnly: true };
      if (outcome.kind === 'forward' && namesServers(log)) clusters.usageOf(outcome.pool).logsServers = true;
      const format = logFormat(
        log,
        (value) => byteCount(value, transport) ?? expressions.format(value, moment),
        ledger,
      );
      const condition = isAlways(log.when) ? undefined : expressions.cel(log.when, moment);
      if (!isAlways(log.when) && !condition) ledger.note(log.origins.slice(0, 1), LOGS.lostCondition());
      return from(
        log.origins,
        undefined,
        logger(log.path, format, condition ? celFilter(condition) : undefined, ledger),
      );
    });
  return unlessEmpty(loggers);
}
