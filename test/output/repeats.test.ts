import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { from } from '../../src/envoy/annotation.js';
import { writeYaml } from '../../src/output/yaml.js';

const origin = (line) => ({ file: 'a.conf', line, column: 1, name: 'gzip', text: 'gzip on;' });
const script = (text) => ({ name: 'check', typed_config: { inline_string: `${text}\n${'-- filler\n'.repeat(20)}` } });

test('equal filters stand once, and an alias is still the place of its own directive', () => {
  const filters = [script('same'), script('other'), from([origin(7)], undefined, script('same'))];
  const listeners = filters.map((filter, at) => ({ name: `l${at}`, http_filters: [filter, { name: `own${at}` }] }));
  const { text, spans } = writeYaml({ listeners });
  expect(parse(text)).toEqual(JSON.parse(JSON.stringify({ listeners })));
  expect(text.match(/[&*]\w+/g)).toEqual(['&check', '*check']);
  expect(spans.map(({ first, origins }) => [text.split('\n')[first - 1].trim(), origins[0].line])).toEqual([
    ['- *check', 7],
  ]);
});

test('routes are shared between listeners only where they are equal, and what is inside gets no anchor', () => {
  const routes = (last) => [
    { name: 'api', request_headers_to_add: [{ header: { key: 'x', value: 'v'.repeat(300) } }] },
    { name: 'root', route: { cluster: last } },
  ];
  const listeners = ['a', 'b', 'a'].map((last, at) => ({ name: `l${at}`, routes: routes(last) }));
  const { text } = writeYaml({ listeners });
  expect(parse(text)).toEqual({ listeners });
  expect(text.match(/[&*]\w+/g)).toEqual(['&l0_routes', '&api_route', '*api_route', '*l0_routes']);
});
