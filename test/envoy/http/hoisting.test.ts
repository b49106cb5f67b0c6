// A setting stands once, in the widest scope that it holds for.
import { expect, test } from 'vitest';
import { editHeader, stock } from '../../../src/model/statements.js';
import { equals } from '../../../src/model/tests.js';
import { literal, part } from '../../../src/model/values.js';
import { forward, http, lowered, ORIGINS, pool, rule, server, step, under } from '../models.js';

const app = forward(pool([server(1)]));
const routed = (...rules) => lowered(http(rules.map((one, at) => ({ ...one, when: under(`/${at}`) }))));
const edit = (on, action, name, more) => ({ ...editHeader(action, name, ORIGINS, more), on });
const mutations = (config) => config?.mutations.response_mutations;
const perRoute = (host) => host.routes.map(({ typed_per_filter_config }) => typed_per_filter_config);

test('the filter removes what every route removes, unless one puts it back', () => {
  const hidden = [edit('upstream', 'remove', 'x-a'), edit('upstream', 'remove', 'x-b')];
  const { manager, host } = routed(
    rule(app, { responseSteps: hidden }),
    rule(app, { responseSteps: [edit('upstream', 'add', 'x-b', { value: literal('1') }), ...hidden] }),
    rule(stock(404)),
  );
  const [filter] = manager.http_filters.at(-1).typed_config.upstream_http_filters;
  expect(mutations(filter.typed_config)).toEqual([{ remove: 'x-a' }]);
  expect(mutations(host.typed_per_filter_config.upstream_response_headers)).toEqual([{ remove: 'x-b' }]);
});

test("a header for some statuses is the virtual host's, even beside an answer with another status", () => {
  const responseSteps = [edit('all', 'add', 'x-a', { value: literal('1'), when: equals(part('status'), '200') })];
  const { host } = routed(rule(stock(405), { responseSteps }), rule(app, { responseSteps }));
  expect(mutations(host.typed_per_filter_config.response_headers)).toHaveLength(1);
  expect(perRoute(host)).toEqual([undefined, undefined]);
});

test('one large body limit is a plain filter, unless a route takes more', () => {
  const limited = rule(app, { steps: [step('bodyLimit', { bytes: 500 << 20 })] });
  const { manager, host, notices } = routed(rule(stock(404)), limited);
  expect(manager.http_filters[0]).toMatchObject({
    name: 'body_limit_500M',
    typed_config: { max_request_bytes: 500 << 20 },
  });
  expect(perRoute(host)).toEqual([undefined, undefined]);
  expect(notices).toContain('size-before-refusal');
  expect(perRoute(routed(rule(app), limited).host).map(Boolean)).toEqual([false, true]);
});

test('an answer without a body needs no word on compression', () => {
  const compression = { types: ['text/html'], minLength: 20, statuses: [200], origins: ORIGINS };
  const { host } = routed(rule(stock(405)), rule(app, { compression }), rule(app));
  expect(perRoute(host).map((config) => config?.gzip.disabled)).toEqual([undefined, undefined, true]);
});

test('the filter removes a header for a route whose other steps need Lua', () => {
  const responseSteps = [
    edit('upstream', 'remove', 'x-a'),
    { kind: 'status', status: 404, on: 'upstream', when: equals(part('status'), '500'), origins: ORIGINS },
  ];
  const { manager } = routed(rule(app, { responseSteps }));
  const [filter] = manager.http_filters.at(-1).typed_config.upstream_http_filters;
  expect(mutations(filter.typed_config)).toEqual([{ remove: 'x-a' }]);
  expect(JSON.stringify(manager.http_filters.slice(0, -1))).not.toContain('x-a');
});
