// The numbered slots that captures fill, and that `%hr` and `capture.req.hdr` read.
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { slotName } from '../expression/state.js';
import { fail } from '../problem.js';
import type { Scope } from '../scope.js';
import { integer } from '../syntax/arguments.js';
import type { Line, Section } from '../syntax/section.js';

export type Side = 'request' | 'response';

/** The lines that each make a slot, in the order of their numbers. */
export function slotLines(frontend: Section, side: Side): readonly Line[] {
  const rules = side === 'request' ? ['http-request capture', 'tcp-request content capture'] : [];
  return frontend.all(`capture ${side}`, 'declare capture', ...rules).filter(({ key, args }) => {
    if (key === 'declare capture') return args[0] === side;
    return !rules.includes(key) || args[1] === 'len';
  });
}

export const slotCount = (frontend: Section, side: Side): number => slotLines(frontend, side).length;

/** The variable that a `capture` action writes. */
export function captureSlot({ frontend, line, phase }: Scope): string {
  const side = phase === 'response' ? 'response' : 'request';
  const index = line.args[1] === 'id' ? integer(line.args[2]) : slotLines(frontend, side).indexOf(line);
  return index < 0 ? fail(SYNTAX.missing('"id", or "len" in a frontend')) : slotName(side, index);
}
