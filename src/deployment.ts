// What the deployment options do to a translation: to the model before it is lowered, and to the bootstrap after.
import { checkDeployment, parseBind, parseFallback, type Target } from './deployment-options.js';
import { adminAddress, withAdminRuntime, withAdminSocket, withRuntimeValues, withStatsd } from './envoy/operation.js';
import { CANARY_KEY, joinTwins } from './envoy/operation-canary.js';
import { blocksWhenLowered } from './envoy/operation-trial.js';
import type { Bootstrap } from './envoy/resources.js';
import type { SourceKind } from './input/detect.js';
import { InputError } from './input/error.js';
import { addressText, arrivesAt, isLoopback, overlap } from './model/address.js';
import { cutOver, planHandovers, reportHandovers } from './model/cutover/handover.js';
import { metricsListener, relog } from './model/cutover/operation.js';
import { relocate, type Placed } from './model/cutover/relocate.js';
import type { Directive } from './model/directive.js';
import { poolsOf, usesUdp } from './model/listeners.js';
import type { Address } from './model/pool.js';
import type { FlatProxy, Listener } from './model/proxy.js';
import type { Rules } from './model/rule.js';
import { parseAddress, type TranslateOptions } from './options.js';
import { haproxyEdits } from './output/old-proxy/haproxy.js';
import { nginxEdits } from './output/old-proxy/nginx.js';
import { applyPatches } from './output/patch.js';
import { containerHosts } from './output/targets/container.js';
import { prepareTarget, shareCommand, type Plan } from './output/targets/plan.js';
import { DEPLOY } from './report/catalogue/deploy.js';
import { BEYOND_FALLBACK } from './report/digest.js';
import type { Ledger } from './report/ledger.js';

export interface CompileOptions extends TranslateOptions {
  readonly target?: Target;
  /** False: the report does not say which resources carry each directive, which takes a pass over all of them. */
  readonly tracesOutput?: boolean;
}

function isOutsideRules(directive: Directive, ledger: Ledger): boolean {
  // HAProxy's `listen` is the header of a section.
  return ledger.enclosing(directive).length > 0 && BEYOND_FALLBACK.includes(directive.name);
}

export function planDeployment(proxy: FlatProxy, source: SourceKind, options: CompileOptions, ledger: Ledger): Plan {
  checkDeployment(options);
  const { accessLog: destination, logFormat, fallback, metrics, canary, target } = options;
  const json = logFormat === 'json';
  const logged =
    destination !== undefined || json
      ? proxy.listeners.map((listener) => relog(listener, { destination, json }, ledger))
      : proxy.listeners;
  const placed = place(logged, options, ledger);
  const listeners =
    fallback === undefined
      ? placed.map(({ listener }) => listener)
      : keepOldProxy(placed, source, { ...options, fallback }, ledger);
  if (metrics !== undefined) listeners.push(metricsListener(freeAddress('--metrics', metrics, listeners)));
  if (options.admin !== undefined) freeAddress('--admin', options.admin, listeners);
  return { model: { ...proxy, listeners }, placed, target, canary };
}

function place(listeners: readonly Listener<Rules>[], options: CompileOptions, ledger: Ledger): Placed[] {
  const { portOffset = 0, target } = options;
  const bind = options.bind === undefined ? undefined : parseBind(options.bind);
  const inContainer = target?.kind === 'kubernetes' || target?.kind === 'compose';
  const moves = bind !== undefined || portOffset !== 0;
  if (!moves && !inContainer) return listeners.map((listener) => ({ original: listener, listener }));
  const own = inContainer ? containerHosts(listeners) : ({ host }: { host: string }): string => host;
  const move = { portOffset, host: bind === undefined ? own : (): string => bind, socketSuffix: moves ? '.envoy' : '' };
  return relocate(listeners, move, ledger);
}

function keepOldProxy(
  placed: readonly Placed[],
  source: SourceKind,
  { fallback, canary, lua = true }: CompileOptions & { fallback: string },
  ledger: Ledger,
): Listener<Rules>[] {
  const first = parseFallback(fallback);
  const handovers = planHandovers(placed, first);
  const edits = (source === 'nginx' ? nginxEdits : haproxyEdits)(handovers, ledger);
  for (const { directive } of ledger.entries.all) {
    const lines = edits.get(directive);
    if (lines) ledger.notice(DEPLOY.edit(lines), directive);
  }
  if (!isLoopback(first.host))
    ledger.notice(DEPLOY.guardFallbackPorts(handovers.map(({ address }) => addressText(address)).join(', ')));
  if (canary !== undefined) {
    const servers = poolsOf(placed.map(({ listener }) => listener)).flatMap((pool) => pool.servers);
    for (const { listener } of placed) {
      const chained = servers.some(({ address }) => listener.addresses.some((one) => arrivesAt(address, one)));
      if (chained && !listener.proxyProtocol) ledger.notice(DEPLOY.canaryOfChain(), listener.origins[0]);
    }
  }
  return cutOver(
    handovers,
    { canary: canary !== undefined, blocksWhenLowered: (one) => blocksWhenLowered(one, lua) },
    ledger,
  );
}

function freeAddress(flag: string, text: string, listeners: readonly Listener<Rules>[]): Address {
  const address = parseAddress(text);
  const rival = listeners.find((one) => !usesUdp(one) && one.addresses.some((own) => overlap(own, address)));
  if (rival) throw new InputError(`${flag} ${text} is the address of a listener`, rival.origins[0]);
  return address;
}

export function completeDeployment(lowered: Bootstrap, plan: Plan, options: CompileOptions, ledger: Ledger): Bootstrap {
  let bootstrap = lowered;
  if (options.fallback !== undefined)
    reportHandovers(plan.model.listeners, (one) => isOutsideRules(one, ledger), ledger);
  if (options.statsd !== undefined) bootstrap = withStatsd(bootstrap, statsdAddress(options.statsd));
  if (plan.canary !== undefined) {
    bootstrap = withRuntimeValues(joinTwins(bootstrap), { [CANARY_KEY]: plan.canary });
    // A target has a folder, and keeps the share in a file there.
    if (!plan.target || options.admin !== undefined) bootstrap = withAdminRuntime(withAdminSocket(bootstrap));
    ledger.notice(DEPLOY.canary(plan.canary, shareCommand(plan, adminAddress(bootstrap))));
  }
  return applyPatches(prepareTarget(bootstrap, plan, ledger), options.patches);
}

function statsdAddress(text: string): Address {
  if (/^(?!localhost:)[a-z][\w.-]*:/i.test(text))
    throw new InputError(`--statsd takes IP:PORT, since Envoy looks up no name for it, and not "${text}"`);
  const address = parseAddress(text);
  if (address.kind === 'unix' || address.port === 0) throw new InputError(`--statsd takes IP:PORT, not "${text}"`);
  return address;
}
