// WebSockets and other upgrades.
import { and, not } from '../../model/logic.js';
import type { Rule } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { present } from '../../model/tests.js';
import { header, literal } from '../../model/values.js';
import { ROUTES } from '../../report/catalogue/routes.js';
import type { FeatureFactory } from './context.js';

/** Envoy has no wildcard. These are browsers', kubectl's and Docker's. */
const TYPES = ['websocket', 'spdy/3.1', 'tcp'];

/** Envoy has taken the request for an upgrade by now, and would wait for the end of its body without a length. */
const AS_PLAIN_REQUEST = [
  editHeader('remove', 'upgrade', []),
  editHeader('remove', 'connection', []),
  editHeader('set', 'content-length', [], {
    value: literal('0'),
    when: and(present(header('upgrade')), not(present(header('content-length')))),
  }),
];

const withoutUpgrade = (rule: Rule): Rule =>
  rule.outcome.kind === 'forward' && !rule.outcome.upgrades
    ? { ...rule, steps: [...rule.steps, ...AS_PLAIN_REQUEST] }
    : rule;

export const upgrades: FeatureFactory = ({ listener, forwards, ledger }) => {
  const any = listener.fallback !== undefined || forwards.some((forward) => forward.upgrades);
  return {
    rules: (rules) => (any ? rules.map(withoutUpgrade) : rules),
    finish(manager) {
      if (listener.codec === 'http2' || listener.codec === 'http3') return;
      if (!any) manager.http_protocol_options.ignore_http_11_upgrade = [{ safe_regex: { regex: '.*' } }];
      else {
        manager.upgrade_configs = TYPES.map((upgrade_type) => ({ upgrade_type }));
        ledger.notice(ROUTES.otherUpgrades(TYPES));
      }
    },
  };
};
