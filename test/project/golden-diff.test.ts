import { expect, test } from 'vitest';
import { goldenDiff } from '../../src/project/golden-diff.js';

const config = (secret: string, port: number): string => `regex: '(?:.*,)?${secret}(?:,.*)?'\nport_value: ${port}\n`;
const diff = (port: number): string =>
  goldenDiff({ path: 'a.envoy.yaml', content: config('new-5ecret', port) }, config('old-5ecret', 80), ['new-5ecret']);

test('hides a secret that was replaced, and shows the other changes', () => {
  expect(diff(81)).toContain(" regex: '(?:.*,)?***(?:,.*)?'\n-port_value: 80\n+port_value: 81");
  expect(diff(81)).not.toContain('5ecret');
});

test('says when only a secret differs', () => {
  expect(diff(80)).toBe('a.envoy.yaml: differs in a secret, which is not shown');
});
