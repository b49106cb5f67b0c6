// "This request goes to that upstream, with this path", checked on the model with no proxy running.
import schema from '../../docs/schemas/routes.schema.json' with { type: 'json' };
import { explain, type Explanation, type HeaderMap, type Question } from '../explain/explain.js';
import { InputError } from '../input/error.js';
import type { Compilation } from '../pipeline.js';
import { secretMask } from '../report/secrets.js';
import { placeName } from '../report/words.js';
import { readDocument } from './document.js';

type ExpectedHeaders = Readonly<Record<string, string | null>>;

interface Expected {
  readonly outcome?: Explanation['outcome'];
  readonly upstream?: string;
  readonly path?: string;
  readonly requestHeaders?: ExpectedHeaders;
  readonly status?: number;
  readonly location?: string;
  readonly responseHeaders?: ExpectedHeaders;
  readonly body?: string;
  readonly route?: string;
}

interface RouteTest {
  readonly name?: string;
  readonly request: string | Question;
  readonly expect: Expected;
}

export interface Outcome {
  readonly name: string;
  /** Empty if it passed. */
  readonly problems: readonly string[];
}

/** What is compared, what it should be (null: absent; undefined: anything), and what it is. */
type Comparison = readonly [
  what: string,
  expected: string | number | null | undefined,
  actual: string | number | undefined,
];

/** `file` is what messages call it. */
export function runRouteTests(path: string, file: string, compilation: Compilation): Outcome[] {
  const { content, lineOf } = readDocument<{ tests: readonly RouteTest[] }>(path, file, schema);
  const mask = secretMask(compilation.ledger.secrets);
  return content.tests.map(({ name, request, expect }, index) => {
    const question = typeof request === 'string' ? { url: request } : request;
    const title = mask(name ?? `${question.method ?? 'GET'} ${question.url}`);
    const faults = faultsOf(compilation, question, expect);
    const lines = [`${file}:${lineOf(['tests', index])}: ${title}`, ...faults.map((fault) => `  ${mask(fault)}`)];
    return { name: title, problems: faults.length ? [lines.join('\n')] : [] };
  });
}

function faultsOf(compilation: Compilation, question: Question, expected: Expected): string[] {
  let explanation: Explanation;
  try {
    explanation = explain(compilation, question);
  } catch (error) {
    if (error instanceof InputError) return [error.message];
    throw error;
  }
  const show = (value: Comparison[1]): string =>
    value === null || value === undefined ? 'none' : JSON.stringify(value);
  const faults = comparisons(expected, explanation)
    .filter(([, wanted, actual]) => wanted !== undefined && wanted !== (actual ?? null))
    .map(([what, wanted, actual]) => `${what}: expected ${show(wanted)}, got ${show(actual)}`);
  const trail = explanation.lines.filter(({ changes }) => changes.length);
  return faults.length
    ? [...faults, ...trail.map((line) => `${placeName(line)}  ${line.text}: ${line.changes.join(', ')}`)]
    : [];
}

function comparisons(expected: Expected, { outcome, upstream, response, route }: Explanation): Comparison[] {
  const server = upstream?.servers.find(({ address }) => address === expected.upstream);
  const headers = (side: string, wanted: ExpectedHeaders = {}, actual: HeaderMap = {}): Comparison[] =>
    Object.entries(wanted).map(([name, value]) => [`${side} header ${name}`, value, actual[name.toLowerCase()]]);
  return [
    ['outcome', expected.outcome ?? (expected.requestHeaders && 'forward'), outcome],
    ['upstream', expected.upstream, server?.address ?? upstream?.pool],
    ['path', expected.path, upstream?.target],
    ...headers('request', expected.requestHeaders, upstream?.headers),
    ['status', expected.status, response?.status],
    ['location', expected.location, response?.headers.location],
    ...headers('response', expected.responseHeaders, response?.headers),
    ['body', expected.body, response?.body],
    ['route', expected.route, route],
  ];
}
