// The changes with which HAProxy, behind Envoy, still sees each client's address and the port that it asked for.
import { addressText, isV6, isWildcard } from '../../model/address.js';
import { entryOf } from '../../model/collections.js';
import type { Handover } from '../../model/cutover/handover.js';
import type { Directive } from '../../model/directive.js';
import { inetAddresses, usesUdp } from '../../model/listeners.js';
import { isIpAddress } from '../../model/network.js';
import type { Address } from '../../model/pool.js';
import { DEPLOY } from '../../report/catalogue/deploy.js';
import type { Ledger } from '../../report/ledger.js';

type Edits = Map<Directive, readonly string[]>;

/** Options that belong to the old socket, or must be unique. */
const SOCKET_OPTIONS = / (?:v4v6|v6only|transparent|accept-proxy|(?:interface|namespace|id) \S+)(?= |$)/g;

export function haproxyEdits(handovers: readonly Handover[], ledger: Ledger): Edits {
  const edits: Edits = new Map();
  const sections = new Map<Directive, Handover[]>();
  for (const handover of handovers) {
    const binds = bindsOf(handover);
    binds.forEach((bind, at) => {
      const isHeader = bind.name !== 'bind';
      const kept = handover.beside ? [bind.text] : isHeader ? [bind.text.split(/\s+/).slice(0, 2).join(' ')] : [];
      const moves = at === 0 && !usesUdp(handover.original);
      const added = moves ? [bindLine(handover, isHeader ? '' : bind.text), ...destinationLines(handover)] : [];
      if (moves || !handover.beside) edits.set(bind, [...(edits.get(bind) ?? kept), ...added]);
    });
    const section = binds[0] && (binds[0].name === 'bind' ? ledger.enclosing(binds[0])[0] : binds[0]);
    if (section) entryOf(sections, section, () => []).push(handover);
  }
  editConnectionRules(sections, edits, ledger);
  return edits;
}

/** Old versions take an address in the section's header. */
function bindsOf({ original }: Handover): Directive[] {
  const isBind = ({ name, text }: Directive): boolean =>
    name === 'bind' || (/^(frontend|listen)$/.test(name) && /^\S+\s+\S+\s+\S*[:/]/.test(text));
  return original.origins.filter(isBind);
}

function spell(address: Address): string {
  if (address.kind === 'unix') return address.path.startsWith('@') ? `abns${address.path}` : `unix@${address.path}`;
  return isIpAddress(address.host) ? addressText(address) : `:${address.port}`;
}

function bindLine({ address, proxyProtocol }: Handover, text: string): string {
  const options = text.replace(/^bind\s+(?:"[^"]*"|'[^']*'|\S)+/, '').replace(SOCKET_OPTIONS, '');
  return `bind ${spell(address)}${options}${proxyProtocol ? ' accept-proxy' : ''}`;
}

/** The PROXY protocol header names the address on which Envoy listens, which is not the source's once it has moved. */
function destinationLines({ original, listener }: Handover): string[] {
  const [[before], [after]] = [inetAddresses(original), inetAddresses(listener)];
  if (!before || !after || original.proxyProtocol) return [];
  const ports = [...new Set(inetAddresses(listener).map(({ port }) => port))];
  const offset = Math.min(...ports) - Math.min(...inetAddresses(original).map(({ port }) => port));
  const through = `if { fc_rcvd_proxy } { dst_port ${ports.join(' ')} }`;
  const host = `ipv${isV6(before.host) ? 6 : 4}(${before.host})`;
  return [
    ...(before.host === after.host || isWildcard(before.host)
      ? []
      : [`tcp-request session set-dst ${host} ${through}`]),
    ...(offset ? [`tcp-request session set-dst-port dst_port,add(${-offset}) ${through}`] : []),
  ];
}

/** Connection rules run before the PROXY protocol header is read, and would take Envoy for the client. */
function editConnectionRules(
  sections: ReadonlyMap<Directive, readonly Handover[]>,
  edits: Edits,
  ledger: Ledger,
): void {
  const withSessionRules = new Set<Directive | undefined>();
  for (const { directive, within } of ledger.entries.all)
    if (/^tcp-request\s+session\s/.test(directive.text)) withSessionRules.add(within);

  const exempted = new Set<Directive | undefined>();
  for (const { directive, within } of ledger.entries.all) {
    const [, action] = /^tcp-request\s+connection\s+(\S+)/.exec(directive.text) ?? [];
    const handovers = within && sections.get(within);
    if (!action || action.startsWith('expect-') || !(handovers || within?.name === 'defaults')) continue;
    if (!handovers?.every(({ original }) => original.proxyProtocol)) {
      edits.set(directive, [directive.text.replace(/\bconnection\b/, 'session')]);
      if (action === 'accept' && withSessionRules.has(within)) ledger.notice(DEPLOY.acceptSkipsMore(), directive);
    } else if (!exempted.has(within)) {
      // These rules judge the load balancer. On the fallback ports, Envoy has done that already.
      const ports = handovers.flatMap(({ address }) => (address.kind === 'inet' ? address.port : []));
      if (ports.length)
        edits.set(directive, [`tcp-request connection accept if { dst_port ${ports.join(' ')} }`, directive.text]);
      exempted.add(within);
    }
  }
}
