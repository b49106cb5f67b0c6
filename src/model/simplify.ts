// Programs to rules: folds what is constant on a listener, substitutes variables, and drops what cannot be reached.
import { checkLimit, LIMITS } from '../input/limits.js';
import { MODEL } from '../report/catalogue/model.js';
import type { Ledger } from '../report/ledger.js';
import type { Origins } from './directive.js';
import type { Part, Value } from './expression.js';
import { flatten, type Surroundings } from './flatten.js';
import { LeftOut } from './left-out.js';
import { isAlways } from './logic.js';
import type { Program } from './program.js';
import type { FlatProxy, Listener, SourceProxy } from './proxy.js';
import { Reach } from './reach.js';
import { rewriter } from './rewrite.js';
import type { Rules } from './rule.js';
import { upToTheEnd } from './rule-order.js';
import { withoutShadowed } from './shadowing.js';
import { bound, settleUnknowns } from './unknowns.js';
import { EMPTY, literal, part } from './values.js';
import { unknownsIn } from './walk.js';

export function simplify(proxy: SourceProxy, ledger: Ledger): FlatProxy {
  let total = 0;
  const count = ([origin]: Origins): void => checkLimit('rules', ++total, origin);
  // Each directive earns some steps, so that only growth out of proportion is refused.
  let steps = -LIMITS.stepsPerDirective * ledger.entries.all.length;
  const first = ledger.entries.all[0]?.directive;
  const spend = (more: number, origins: Origins): void => {
    if ((steps += more) > 0) checkLimit('steps', steps, origins.at(-1) ?? first);
  };
  const [reach, leftOut] = [new Reach(), new LeftOut()];
  const listeners = proxy.listeners.map((listener) =>
    simplifyListener(listener, { constants: constantsOf(listener), count, spend, reach }, leftOut, ledger),
  );
  proxy.afterwards?.();
  reach.report(ledger);
  return { listeners, process: proxy.process, standby: leftOut.report(ledger) };
}

function simplifyListener(
  listener: Listener<Program>,
  surroundings: Surroundings,
  leftOut: LeftOut,
  ledger: Ledger,
): Listener<Rules> {
  const { constants, reach } = surroundings;
  const toRules = (program: Program): Rules => {
    const all = flatten(program, surroundings);
    const asInSource = withoutShadowed(all);
    if (asInSource.length < all.length) for (const rule of all) reach.miss(rule.origins);
    for (const rule of asInSource) reach.hit(rule.origins);
    for (const { recoveries = [] } of asInSource)
      for (const { logic } of recoveries) for (const rule of logic) reach.hit(rule.origins);
    const settled = settleUnknowns(asInSource, ledger);
    // Filter chains have no order, so none can wait behind one that takes every connection.
    const rules =
      listener.kind === 'http'
        ? upToTheEnd(settled)
        : settled.slice(0, settled.findIndex(({ when }) => isAlways(when)) + 1 || undefined);
    leftOut.compare(asInSource, rules);
    for (const { outcome } of rules) if (outcome.kind === 'block') ledger.block([outcome.cause]);
    return rules;
  };
  reach.hit([...listener.origins, ...(listener.kind === 'http' ? listener.sites.flatMap((site) => site.origins) : [])]);
  const admit = settleAdmission(listener, constants, ledger);
  if (listener.kind !== 'http') return { ...listener, admit, logic: toRules(listener.logic) };
  return { ...listener, admit, sites: listener.sites.map((site) => ({ ...site, logic: toRules(site.logic) })) };
}

type Constants = Partial<Record<Part, Value>>;

function settleAdmission({ admit }: Listener<Program>, constants: Constants, ledger: Ledger): Listener<Rules>['admit'] {
  if (!admit) return undefined;
  const asked = rewriter({ value: (node) => (node.kind === 'part' ? constants[node.part] : undefined) }).condition(
    admit.when,
  );
  const causes = unknownsIn(asked).filter((cause) => !ledger.isWaived(cause));
  ledger.note(causes, MODEL.unknownRefuses());
  ledger.block(causes);
  const when = bound(asked, causes.length === 0);
  return isAlways(when) ? undefined : { ...admit, when, widenedBy: causes[0] };
}

const TLS_PARTS: readonly Part[] = [
  'sni',
  'alpn',
  'tlsVersion',
  'tlsCipher',
  'certificateSubject',
  'certificateIssuer',
  'certificateSerial',
  'certificateSha1',
  'certificatePem',
];

function constantsOf(listener: Listener<Program>): Constants {
  const constants: Constants = { scheme: literal(listener.tls.length ? 'https' : 'http') };
  if (listener.kind === 'http' && !listener.tls.length) for (const name of TLS_PARTS) constants[name] = EMPTY;
  // A PROXY protocol header replaces the addresses of both ends.
  if (listener.proxyProtocol) return constants;
  constants.peerAddress = part('clientAddress');
  if (listener.addresses.length && listener.addresses.every((address) => address.kind === 'unix'))
    constants.peerAddress = constants.clientAddress = literal(listener.socketClient ?? '');
  const ports = new Set(listener.addresses.map((address) => (address.kind === 'inet' ? address.port : undefined)));
  const [port] = ports;
  if (ports.size === 1 && port !== undefined) constants.localPort = literal(String(port));
  return constants;
}
