// Actions that Envoy has no counterpart for, and that refuse nothing.
import { RULES } from '../../report/catalogue/haproxy-rules.js';
import { each } from '../keyword.js';
import { skipped, type Action, type Actions } from './action.js';

export const SKIPPED_ACTIONS: Actions<Action<never[]>> = {
  ...each('cache-use, cache-store', skipped(RULES.cache())),
  ...each('sc-inc-gpc, sc-inc-gpc0, sc-inc-gpc1, sc-add-gpc, sc-set-gpt, sc-set-gpt0', skipped(RULES.counter())),
  'send-spoe-group': skipped(RULES.agent()),
  ...each('set-mark, set-tos, set-fc-mark, set-fc-tos, set-bc-mark, set-bc-tos', skipped(RULES.packetMarks())),
  ...each('set-priority-class, set-priority-offset', skipped(RULES.priority())),
  'set-nice': skipped(RULES.scheduling()),
  'set-bandwidth-limit': skipped(RULES.bandwidth()),
  'early-hint': skipped(RULES.earlyHint()),
  'wait-for-body': skipped(RULES.waitForBody()),
  'wait-for-handshake': skipped(RULES.noEarlyData()),
  'strict-mode': skipped(RULES.strictMode()),
  'do-log': skipped(RULES.extraLog()),
  ...each('set-src-port, set-retries, pause', skipped(RULES.perRequestTuning())),
};
