// Conditions on a connection, as predicates of Envoy's generic matcher.
import type { Condition, Match, Part, Test } from '../../model/expression.js';
import { matchesText } from '../../model/text.js';
import { cidrRange } from '../address.js';
import { stringMatcher } from '../expression/matchers.js';
import { extension, type Settings } from '../resources.js';

const ADDRESSES: Partial<Record<Part, string>> = {
  clientAddress: 'SourceIPInput',
  peerAddress: 'DirectSourceIPInput',
  localAddress: 'DestinationIPInput',
};
const INPUTS: Partial<Record<Part, string>> = {
  ...ADDRESSES,
  clientPort: 'SourcePortInput',
  localPort: 'DestinationPortInput',
  sni: 'ServerNameInput',
};

export interface Sight {
  /** On UDP only the addresses and ports can be seen. */
  readonly datagrams?: boolean;
  /** What the listener offers, in its order of preference, if it terminates TLS. */
  readonly alpn?: readonly string[];
}

const input = (type: string): Settings => extension(type, `matching.common_inputs.network.v3.${type}`);
const onText = (type: string, value_match: Settings): Settings => ({
  single_predicate: { input: input(type), value_match },
});
const regex = (source: string): Settings => ({ safe_regex: { google_re2: {}, regex: source } });
const negate = (inner: Settings): Settings => ({ not_matcher: inner });

function constantPredicate(holds: boolean): Settings {
  const always = onText('SourceIPInput', regex('.*'));
  return join(holds ? 'or' : 'and', [always, negate(always)]);
}

/** Envoy wants at least two operands. */
function join(kind: 'and' | 'or', operands: readonly Settings[]): Settings {
  return operands.length > 1
    ? { [`${kind}_matcher`]: { predicate: operands } }
    : (operands[0] ?? constantPredicate(kind === 'and'));
}

export function predicateOf(condition: Condition, sight: Sight): Settings | undefined {
  switch (condition.kind) {
    case 'constant':
      return constantPredicate(condition.holds);
    case 'and':
    case 'or': {
      const operands = condition.operands.map((operand) => predicateOf(operand, sight));
      return operands.every((operand) => operand !== undefined) ? join(condition.kind, operands) : undefined;
    }
    case 'not': {
      const operand = predicateOf(condition.operand, sight);
      return operand && negate(operand);
    }
    case 'connection':
      return condition.fact === 'tlsHello' && !sight.datagrams
        ? onText('TransportProtocolInput', { exact: 'tls' })
        : undefined;
    case 'test':
      return testPredicate(condition, sight);
    default:
      return undefined;
  }
}

function testPredicate({ value, match }: Test, sight: Sight): Settings | undefined {
  if (value.kind !== 'part' || (sight.datagrams && (value.part === 'sni' || value.part === 'alpn'))) return undefined;
  if (value.part === 'alpn') return sight.alpn ? negotiated(match, sight.alpn) : offered(match);
  const type = INPUTS[value.part];
  if (!type) return undefined;
  if (match.kind === 'network') {
    const ranges = { stat_prefix: 'networks', cidr_ranges: match.networks.map(cidrRange) };
    const custom_match = extension('networks', 'matching.input_matchers.ip.v3.Ip', ranges);
    return ADDRESSES[value.part] ? { single_predicate: { input: input(type), custom_match } } : undefined;
  }
  const onValue = textPredicate(
    type,
    match.kind === 'range' && match.min === match.max
      ? { kind: 'equals', texts: [String(match.min)], ignoreCase: false }
      : match,
  );
  // No matcher is even tried on a name that was not sent.
  return onValue && matchesText(match, '') ? join('or', [onValue, negate(onText(type, regex('.+')))]) : onValue;
}

function textPredicate(type: string, match: Match): Settings | undefined {
  const matcher = stringMatcher(match);
  return matcher && onText(type, matcher.safe_regex ? regex(matcher.safe_regex.regex) : { ...matcher });
}

/** Envoy spells the client's list as `'h2','http/1.1'`. */
const offers = (protocol: string): Settings => onText('ApplicationProtocolInput', { contains: `'${protocol}'` });

/** The first of the listener's protocols that the client offers is the one agreed on. */
function negotiated(match: Match, own: readonly string[]): Settings {
  const outcomes = [...own, ''].flatMap((protocol, at) => {
    const earlier = own.slice(0, at).map((other) => negate(offers(other)));
    return matchesText(match, protocol) ? [join('and', [...earlier, ...(protocol ? [offers(protocol)] : [])])] : [];
  });
  return join('or', outcomes);
}

function offered(match: Match): Settings | undefined {
  if (match.kind === 'equals') return match.texts.includes('') ? undefined : join('or', match.texts.map(offers));
  const searches = match.kind === 'contains' || (match.kind === 'regex' && !/[$^,]/.test(match.regex.source));
  return searches ? textPredicate('ApplicationProtocolInput', match) : undefined;
}
