// The statistics page, which becomes Envoy's statistics at the same address and behind the same guards.
import type { Origins } from '../../model/directive.js';
import type { User } from '../../model/expression.js';
import { ALWAYS, not } from '../../model/logic.js';
import type { End, Program } from '../../model/program.js';
import type { ResponseStep } from '../../model/rule.js';
import { block, branch, editHeader } from '../../model/statements.js';
import { test, textMatch } from '../../model/tests.js';
import { literal } from '../../model/values.js';
import { LOGS } from '../../report/catalogue/haproxy-logs.js';
import { SYNTAX } from '../../report/catalogue/haproxy-syntax.js';
import { finish } from '../ending.js';
import { currentTarget } from '../expression/state.js';
import { caveat, each, fixed, MAPPED, type Keywords } from '../keyword.js';
import { fail } from '../problem.js';
import { challenge } from '../rules/answers.js';
import { readRules, toProgram, type Rule } from '../rules/lists.js';
import { ruleLists } from '../rules/tables.js';
import type { Stage } from '../scope.js';
import { duration, required } from '../syntax/arguments.js';
import type { Line, Section } from '../syntax/section.js';

export const STATS_KEYWORDS: Keywords = {
  ...each('stats enable, stats uri', caveat(LOGS.statsPage())),
  ...each('stats realm, stats auth, stats refresh', MAPPED),
  ...each('stats show-legends, stats show-node, stats show-desc, stats show-modules', fixed(LOGS.statsLooks())),
  'stats hide-version': fixed(LOGS.statsVersion()),
  'stats admin': fixed(LOGS.statsAdmin()),
  'stats scope': fixed(LOGS.statsScope()),
};

/** A section with a `stats` line of its own takes none from its defaults. */
const settingsOf = (proxy: Section): Section | undefined =>
  proxy.lineage.find((section) => section.family('stats').length);

export function statsRealm({ config, proxy }: Stage): string {
  return (
    config.take(settingsOf(proxy)?.own('stats realm').at(-1), ({ args }) => required(args[0], 'a realm')) ??
    'HAProxy Statistics'
  );
}

function readUser({ args: [account = ''], directive }: Line): User {
  const [, name = '', secret = ''] = /^([^:]+):(.*)$/s.exec(account) ?? fail(SYNTAX.missing('USER:PASSWORD'));
  return { name, scheme: 'plain', secret, origin: directive };
}

function accountRule(lines: readonly Line[], stage: Stage): Rule[] {
  if (!lines.length) return [];
  const users = lines.flatMap((line) => stage.config.take(line, readUser) ?? []);
  const origins = lines.map(({ directive }) => directive);
  const refusal = [challenge(stage, statsRealm(stage), origins)];
  stage.config.ledger.block(origins.filter((origin) => !users.some((user) => user.origin === origin)));
  return [{ when: users.length ? not({ kind: 'authenticated', users }) : ALWAYS, origins, effect: refusal }];
}

function statsPage(stage: Stage, settings: Section, origins: Origins): End {
  const end = finish(stage, 'stats', { kind: 'statistics', format: 'page' }, origins);
  // Envoy's admin interface sends headers of its own.
  const asHaproxy = [
    editHeader('remove', 'x-content-type-options', origins),
    editHeader('set', 'cache-control', origins, { value: literal('no-cache') }),
  ].map((step): ResponseStep => ({ ...step, on: 'all' }));
  const refresh = stage.config.take(settings.own('stats refresh').at(-1), ({ args, directive }): ResponseStep[] => {
    const seconds = Math.ceil(duration(args[0], 's') / 1000);
    return seconds
      ? [{ ...editHeader('set', 'refresh', [directive], { value: literal(String(seconds)) }), on: 'all' }]
      : [];
  });
  return { ...end, responseSteps: [...asHaproxy, ...(refresh ?? []), ...(end.responseSteps ?? [])] };
}

/** Any `stats` line turns the page on. */
export function statistics(stage: Stage): Program {
  const { config, proxy } = stage;
  const settings = settingsOf(proxy);
  const lines = settings?.family('stats') ?? [];
  const main = settings?.own('stats uri').at(-1) ?? lines[0];
  if (!settings || !main) return [];
  for (const line of settings.own('stats enable')) config.carry(line);
  const uri = main.key === 'stats uri' ? config.take(main, ({ args }) => required(args[0], 'a URI')) : '/haproxy?stats';
  if (uri === undefined) return [];
  const scope = settings.own('stats scope').find(({ directive }) => !config.ledger.isWaived(directive));
  const origins = [...new Set([main, ...settings.own('stats enable')])].map(({ directive }) => directive);
  const guards = toProgram([...readRules(ruleLists().stats, stage), ...accountRule(settings.own('stats auth'), stage)]);
  const page = scope ? block(scope.directive) : statsPage(stage, settings, origins);
  return uri === '/'
    ? [...guards, page]
    : [branch(test(currentTarget(config), textMatch('prefix', uri)), [...guards, page], [])];
}
