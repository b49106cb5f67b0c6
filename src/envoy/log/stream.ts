import type { Value } from '../../model/expression.js';
import { same } from '../../model/key.js';
import { isAlways, isNever } from '../../model/logic.js';
import { rewriter } from '../../model/rewrite.js';
import type { AccessLog, Rule } from '../../model/rule.js';
import { isPart, literal } from '../../model/values.js';
import { LOGS } from '../../report/catalogue/logs.js';
import type { Ledger } from '../../report/ledger.js';
import { from } from '../annotation.js';
import { Expressions } from '../expression/expressions.js';
import type { Lowering } from '../lowering.js';
import { unlessEmpty, type Extension } from '../resources.js';
import { celFilter, logFormat, logger, namesServers } from './logger.js';

/** What a session spells otherwise than a request. It has only bytes, which the UDP proxy keeps apart, and no status. */
function sessionField(value: Value, transport: 'tcp' | 'udp'): string | undefined {
  if (isPart(value, 'protocol')) return transport.toUpperCase();
  if (isPart(value, 'status')) return transport === 'udp' ? '200' : '%CEL(has(upstream.local_address) ? 200 : 502)%';
  const direction = value.kind === 'measure' ? /[Bb]ytes(Sent|Received)$/.exec(value.measure)?.[1] : undefined;
  if (!direction) return undefined;
  return transport === 'tcp'
    ? `%BYTES_${direction.toUpperCase()}%`
    : `%DYNAMIC_METADATA(udp.proxy.session:bytes_${direction.toLowerCase()})%`;
}

/** Envoy does not time a UDP session. */
function withoutTimes(log: AccessLog, ledger: Ledger): AccessLog {
  const blank = rewriter({
    value: (node) => (node.kind === 'measure' && node.measure.endsWith('Ms') ? literal('-') : undefined),
  });
  const line = blank.value(log.line);
  if (!same(line, log.line)) ledger.note(log.origins.slice(0, 1), LOGS.lostField());
  return { ...log, line };
}

export function streamLogs(
  { logs = [], outcome }: Rule,
  transport: 'tcp' | 'udp',
  { ledger, clusters }: Lowering,
): Extension[] | undefined {
  const expressions = new Expressions(false);
  const loggers = logs
    .filter(({ when }) => !isNever(when))
    .map((log) => (transport === 'udp' ? withoutTimes(log, ledger) : log))
    .map((log) => {
      const moment = { origins: log.origins, inlineOnly: true };
      if (outcome.kind === 'forward' && namesServers(log)) clusters.usageOf(outcome.pool).logsServers = true;
      const format = logFormat(
        log,
        (value) => sessionField(value, transport) ?? expressions.format(value, moment),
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
