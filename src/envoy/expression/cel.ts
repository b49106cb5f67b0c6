// Expressions as CEL. What is written here never fails at run time: an error would read as "no" even under a `!`.
import type {
  Condition,
  Conversion,
  HeaderValue,
  Match,
  PairValue,
  Regex,
  Row,
  Test,
  Value,
} from '../../model/expression.js';
import { same } from '../../model/key.js';
import { conjuncts } from '../../model/logic.js';
import { matches, test } from '../../model/tests.js';
import { matchesText } from '../../model/text.js';
import { isEmpty, piecesOf } from '../../model/values.js';
import { isCondition, leavesOf, type Expression } from '../../model/walk.js';
import { testClient, testNumber } from './cel-numbers.js';
import { all, anyOf, bare, MOST_ALTERNATIVES } from './cel-syntax.js';
import { credentialsRegexes } from './credentials.js';
import { celString } from './escape.js';
import { isSameCut, templateText } from './extraction.js';
import { headerMap, headerName, NUMBERS, spell } from './leaves.js';
import { fieldRegex, fitsCel, pairFrame, piece, withFlags } from './patterns.js';

export interface CelSetting {
  /** Whether `+`, `string()` and the string functions can be used. */
  readonly extended: boolean;
  readonly normalising: boolean;
  /** Whether the node can no longer be read from the request. */
  isStale(node: Expression): boolean;
  /** CEL that reads the node from wherever it was worked out earlier. */
  stored(node: Expression): string | undefined;
}

/** A longer operand is worked out once and read by name, which also keeps shared operands from multiplying. */
const LONGEST_OPERAND = 400;
/** Envoy's parser gives up on deep nesting, and a chain of choices nests. */
const MOST_ROWS = 16;

export class Cel {
  private readonly operands = new Map<Expression, string | undefined>();
  /** The headers whose absence may be an error. */
  private readonly unguarded: HeaderValue[] = [];

  constructor(private readonly setting: CelSetting) {}

  /** The node itself is written out; its operands may be read from storage. */
  value(node: Value): string | undefined {
    switch (node.kind) {
      case 'literal':
        return celString(node.text);
      case 'concat': {
        const parts = this.setting.extended ? node.parts.map((part) => this.operand(part)) : [undefined];
        return all(parts) ? `(${parts.join(' + ')})` : undefined;
      }
      case 'choice': {
        const [when, otherwise] = [this.operand(node.when), this.operand(node.otherwise)];
        const then = this.template(node.then, node.when) ?? this.operand(node.then);
        return when && then && otherwise && `(${bare(when)} ? ${then} : ${bare(otherwise)})`;
      }
      case 'lookup':
        return this.lookup(node.input, node.rows, node.fallback);
      case 'pair':
        return this.pair(node);
      case 'capture':
        return this.extract(node.input, withFlags(node.regex), `\\${node.group}`);
      case 'convert':
        return this.convert(node.input, node.conversion);
      default: {
        const { cel, unguardedCel, extended } = spell(node, this.setting.normalising);
        if (this.setting.isStale(node) || (extended && !this.setting.extended)) return undefined;
        return unguardedCel && this.unguarded.some((one) => spell(one, false).cel === cel) ? unguardedCel : cel;
      }
    }
  }

  /**
   * For a place where an error reads as empty. A value that is empty unless some header matches then needs no guard
   * against that header's absence, and `re.extract` none against not matching.
   */
  orEmpty(node: Value): string | undefined {
    if (node.kind !== 'choice' || !isEmpty(node.otherwise)) return this.value(node);
    const facts = conjuncts(node.when);
    for (const fact of facts) {
      if (fact.kind === 'test' && fact.value.kind === 'header' && !matchesText(fact.match, ''))
        this.unguarded.push(fact.value);
    }
    return (facts.length === 1 ? this.template(node.then, node.when) : undefined) ?? this.value(node);
  }

  condition(node: Condition): string | undefined {
    switch (node.kind) {
      case 'constant':
        return String(node.holds);
      case 'and':
      case 'or': {
        const operands = node.operands.map((operand) => this.operand(operand));
        return all(operands) ? `(${operands.join(node.kind === 'and' ? ' && ' : ' || ')})` : undefined;
      }
      case 'not': {
        const operand = this.operand(node.operand);
        return operand && `!(${bare(operand)})`;
      }
      case 'present':
        if (node.value.kind === 'pair') return this.search(node.value.input, pairFrame(node.value).before);
        if (node.value.of === 'answer' || this.setting.isStale(node.value)) return undefined;
        return `(${celString(headerName(node.value))} in ${headerMap(node.value)})`;
      case 'test':
        return node.each ? this.testEach(node) : this.test(node.value, node.match);
      case 'fromUpstream':
        return "(response.code_details == 'via_upstream')";
      case 'connection':
        return node.fact === 'certificatePresented' ? 'connection.mtls' : undefined;
      case 'authenticated': {
        const header: Value = { kind: 'header', of: 'request', name: 'authorization', lines: 'first' };
        const each = credentialsRegexes(node.users)?.map((regex) => this.search(header, `^${regex}$`));
        return each && all(each) ? anyOf(each) : undefined;
      }
      default:
        return undefined;
    }
  }

  operand(node: Expression): string | undefined {
    if (!this.operands.has(node)) {
      const saved = leavesOf(node).some((leaf) => this.setting.isStale(leaf)) ? this.setting.stored(node) : undefined;
      const written = saved ?? (isCondition(node) ? this.condition(node) : this.value(node));
      const fits = written !== undefined && (written.length <= LONGEST_OPERAND || node.kind === 'literal');
      this.operands.set(node, fits ? written : (this.setting.stored(node) ?? written));
    }
    return this.operands.get(node);
  }

  /** An operand that functions are called on. What is read from filter state is bytes, unless it can be converted. */
  private text(node: Value): string | undefined {
    const written = this.operand(node);
    return !this.setting.extended && written?.includes('filter_state[') ? undefined : written;
  }

  private search(input: Value, source: string): string | undefined {
    const text = fitsCel(source) ? this.text(input) : undefined;
    return text && `${text}.matches(${celString(source)})`;
  }

  /** `re.extract` fails where it finds nothing, so the regex gets an alternative that always matches, last. */
  private extract(input: Value, source: string, template: string, total = false): string | undefined {
    const text = fitsCel(source) ? this.text(input) : undefined;
    if (!text) return undefined;
    const call = (regex: string): string => `re.extract(${bare(text)}, ${celString(regex)}, ${celString(template)})`;
    if (total) return call(source);
    return fitsCel(`${source}|$`) ? call(`${source}|$`) : `(${this.search(input, source)} ? ${call(source)} : '')`;
  }

  /** Literal text and groups of one regex that is known to match are a single call. */
  private template(value: Value, known: Condition): string | undefined {
    const pieces = piecesOf(value);
    const cut = pieces.find((one) => one.kind === 'capture');
    const isMatched = cut && matches(cut.input, cut.regex);
    if (!cut || !conjuncts(known).some((fact) => same(fact, isMatched))) return undefined;
    const written = pieces.map((one) => {
      if (one.kind === 'literal') return templateText(one.text);
      return one.kind === 'capture' && one.group <= 9 && isSameCut(one, cut) ? `\\${one.group}` : undefined;
    });
    return all(written) ? this.extract(cut.input, withFlags(cut.regex), written.join(''), true) : undefined;
  }

  private pair(node: PairValue): string | undefined {
    const { before, padding, stops } = pairFrame(node);
    const value = padding ? `([^${stops}]*[^${stops} ]|)` : `([^${stops}]*)`;
    return this.extract(node.input, `${node.pick === 'last' ? '.*' : ''}${before}${value}`, '\\1');
  }

  private lookup(input: Value, rows: readonly Row[], fallback: Value): string | undefined {
    if (rows.length > MOST_ROWS) return undefined;
    const arms = rows.flatMap((row) => [this.operand(test(input, row.match)), this.operand(row.value)]);
    const last = this.operand(fallback);
    return all(arms) && last ? `(${arms.map((arm, i) => `${arm} ${i % 2 ? ':' : '?'} `).join('')}${last})` : undefined;
  }

  private convert(input: Value, conversion: Conversion): string | undefined {
    const call = (write: (text: string) => string): string | undefined => {
      const text = this.setting.extended ? this.text(input) : undefined;
      return text && write(text);
    };
    switch (conversion.kind) {
      case 'lower':
      case 'upper':
        return call((text) => `${text}.${conversion.kind}Ascii()`);
      case 'length':
        return call((text) => `string(size(${text}))`);
      case 'dropPrefix':
        return call((text) => `(size(${text}) > ${conversion.length} ? ${text}.substring(${conversion.length}) : '')`);
      case 'item':
        return this.extract(input, fieldRegex(conversion.index, ',', false, true), '\\1');
      case 'field':
        return this.extract(
          input,
          fieldRegex(conversion.index, conversion.delimiters, conversion.skipEmpty, false),
          '\\1',
        );
      case 'substitute':
        return conversion.all ? undefined : this.substituteOnce(input, conversion.regex, conversion.template);
      default:
        return undefined;
    }
  }

  private substituteOnce(input: Value, regex: Regex, template: readonly (string | number)[]): string | undefined {
    const last = 3 + (regex.source.replace(/\\.|\[.*?\]/g, '').match(/\((?!\?[^P<])/g)?.length ?? 0);
    const source = `^(.*?)(${regex.ignoreCase ? `(?i:${regex.source})` : regex.source})(.*)`;
    const middle = template.map((one) => (typeof one === 'number' ? `\\${one + 2}` : templateText(one))).join('');
    const replaced = last <= 9 ? this.extract(input, source, `\\1${middle}\\${last}`, true) : undefined;
    return replaced && `(${this.search(input, withFlags(regex))} ? ${replaced} : ${this.text(input)})`;
  }

  private testEach({ value, match }: Test): string | undefined {
    if (value.kind === 'pair') {
      const { before, padding, stops } = pairFrame(value);
      return this.searchPieces(value.input, match, stops, (inner) => `${before}${inner}${padding}(?:[${stops}]|$)`);
    }
    if (match.kind === 'contains' && match.texts.every((text) => /^[^,\s]([^,]*[^,\s])?$/.test(text)))
      return this.test(value, match);
    const found = this.searchPieces(value, match, ',', (inner) => `(?:^|,)\\s*${inner}\\s*(?:,|$)`);
    if (!found || value.kind !== 'header' || !matchesText(match, '')) return found;
    return `(${this.condition({ kind: 'present', value })} && ${found})`;
  }

  /** One search if the regex is small enough, or else one for each text or network. */
  private searchPieces(
    input: Value,
    match: Match,
    stops: string,
    frame: (inner: string) => string,
  ): string | undefined {
    const searchFor = (one: Match): string | undefined => {
      const inner = piece(one, stops);
      return inner === undefined ? undefined : this.search(input, frame(inner));
    };
    const whole = searchFor(match);
    if (whole || match.kind === 'regex' || match.kind === 'range') return whole;
    const singles: Match[] =
      match.kind === 'network'
        ? match.networks.map((one) => ({ ...match, networks: [one] }))
        : match.texts.map((one) => ({ ...match, texts: [one] }));
    const each = singles.length <= MOST_ALTERNATIVES ? singles.map(searchFor) : [undefined];
    return all(each) ? anyOf(each) : undefined;
  }

  private test(value: Value, match: Match): string | undefined {
    const number = value.kind === 'part' ? NUMBERS[value.part] : undefined;
    if (number) return testNumber(number, match);
    if (value.kind === 'part' && value.part === 'clientAddress' && match.kind === 'network') return testClient(match);
    if (match.kind === 'regex') return this.search(value, withFlags(match.regex));
    const caseMatters = 'texts' in match && (!match.ignoreCase || !match.texts.some((text) => /[a-z]/i.test(text)));
    if (!('texts' in match) || (!caseMatters && !this.setting.extended))
      return this.searchPieces(value, match, '', anchored);

    const text = match.texts.length <= MOST_ALTERNATIVES || match.kind === 'equals' ? this.text(value) : undefined;
    if (!text) return undefined;
    const subject = caseMatters ? text : `${text}.lowerAscii()`;
    const texts = match.texts.map((one) => celString(caseMatters ? one : one.toLowerCase()));
    if (match.kind === 'equals')
      return texts.length > 1 ? `(${subject} in [${texts.join(', ')}])` : `(${subject} == ${texts[0]})`;
    const method = { prefix: 'startsWith', suffix: 'endsWith', contains: 'contains' }[match.kind];
    return anyOf(texts.map((one) => `${subject}.${method}(${one})`));
  }
}

const anchored = (inner: string): string => `^${inner}$`.replace(/^\^\.\*(?!\?)/, '').replace(/(?<!\\)\.\*\$$/, '');
