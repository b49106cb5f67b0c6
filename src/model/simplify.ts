// Programs to rules: folds what is constant on a listener, substitutes variables, and drops what cannot be reached.
import { InputError } from '../input/error.js';
import { MODEL } from '../report/catalogue/model.js';
import type { Ledger } from '../report/ledger.js';
import type { Origins } from './directive.js';
import type { Part, Value } from './expression.js';
import { flatten } from './flatten.js';
import { isAlways } from './logic.js';
import type { Program } from './program.js';
import type { FlatProxy, Listener, SourceProxy } from './proxy.js';
import { rewriter } from './rewrite.js';
import type { Rules } from './rule.js';
import { bound, settleUnknowns } from './unknowns.js';
import { EMPTY, literal, part } from './values.js';
import { unknownsIn } from './walk.js';

export const MOST_RULES = 200_000;

export function simplify(proxy: SourceProxy, ledger: Ledger): FlatProxy {
  let total = 0;
  const count = ([origin]: Origins): void => {
    if (++total > MOST_RULES) throw new InputError(`the rules expand to more than ${MOST_RULES} routes`, origin);
  };
  return { ...proxy, listeners: proxy.listeners.map((listener) => simplifyListener(listener, ledger, count)) };
}

function simplifyListener(
  listener: Listener<Program>,
  ledger: Ledger,
  count: (origins: Origins) => void,
): Listener<Rules> {
  const constants = constantsOf(listener);
  const toRules = (program: Program): Rules => {
    const rules = settleUnknowns(flatten(program, { constants, count }), ledger);
    const last = rules.findIndex((rule) => isAlways(rule.when));
    const reachable = last < 0 ? rules : rules.slice(0, last + 1);
    for (const { outcome } of reachable) if (outcome.kind === 'block') ledger.block([outcome.cause]);
    return reachable;
  };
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
  return isAlways(when) ? undefined : { ...admit, when };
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
  if (listener.addresses.every((address) => address.kind === 'unix'))
    constants.peerAddress = constants.clientAddress = EMPTY;
  const ports = new Set(listener.addresses.map((address) => (address.kind === 'inet' ? address.port : undefined)));
  const [port] = ports;
  if (ports.size === 1 && port !== undefined) constants.localPort = literal(String(port));
  return constants;
}
