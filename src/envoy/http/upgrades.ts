// WebSockets and other upgrades.
import { and, anyOf, not } from '../../model/logic.js';
import type { HeaderEdit, Rule, Step } from '../../model/rule.js';
import { editHeader } from '../../model/statements.js';
import { present } from '../../model/tests.js';
import { header, literal, textOf } from '../../model/values.js';
import { ROUTES } from '../../report/catalogue/routes.js';
import type { FeatureFactory, HttpContext } from './context.js';
import { testedHeaders } from './dropped-headers.js';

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

const isUpgradeHeader = (name: string): boolean => name === 'upgrade' || name === 'connection';
const editsUpgrade = (step: Step): step is HeaderEdit => step.kind === 'header' && isUpgradeHeader(step.name);

/** Whether the edit leaves the request without one of the two things that make an upgrade. */
function spoils({ action, name, value }: HeaderEdit): boolean {
  const text = action === 'set' && name === 'connection' ? textOf(value) : undefined;
  return action === 'remove' || (text !== undefined && !/upgrade/i.test(text));
}

function withoutUpgrade(rule: Rule): Rule {
  if (rule.outcome.kind !== 'forward') return rule;
  if (!rule.outcome.upgrades) return { ...rule, steps: [...rule.steps, ...AS_PLAIN_REQUEST] };
  if (!rule.steps.some(editsUpgrade)) return rule;
  const last = new Map(rule.steps.filter(editsUpgrade).map((edit) => [edit.name, edit]));
  const spoiling = [...last.values()].filter(spoils);
  const when = anyOf(spoiling.map((edit) => edit.when));
  const rest = AS_PLAIN_REQUEST.filter(({ name }) => !spoiling.every((edit) => edit.name === name));
  return { ...rule, steps: [...rule.steps, ...rest.map((edit) => ({ ...edit, when: and(when, edit.when) }))] };
}

/** Otherwise Envoy ignores them, and takes their headers away before any rule can see them. */
export const takesUpgrades = (context: HttpContext): boolean =>
  context.listener.fallback !== undefined ||
  context.forwards.some((forward) => forward.upgrades) ||
  testedHeaders(context, isUpgradeHeader).length > 0;

export const upgrades: FeatureFactory = (context) => {
  const { listener, ledger } = context;
  const any = takesUpgrades(context);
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
