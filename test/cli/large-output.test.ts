// JSON is written a piece at a time, so each way out has to take all the pieces, or stop at the first that fails.
import { expect, test } from 'vitest';
import { folderWith, site } from '../project/folder.js';

const sites = () =>
  folderWith({ 'sites.conf': Array.from({ length: 40 }, (_, at) => site(`site${at}.test`)).join('') });

test('a file, a pipe and a device get the same whole text', () => {
  const { shell, read } = sites();
  shell('em sites.conf -o file.json; em sites.conf --format json | cat > piped.json');
  shell('em sites.conf --format json -o /dev/stdout | cat > device.json');
  const [listener] = JSON.parse(read('file.json')).static_resources.listeners;
  expect(listener.filter_chains[0].filters[0].typed_config.route_config.virtual_hosts).toHaveLength(40);
  expect(read('file.json').length).toBeGreaterThan(100_000);
  expect(read('piped.json')).toBe(read('file.json'));
  expect(read('device.json')).toBe(read('file.json'));
});

test('a reader that has seen enough is no error', () => {
  const { shell, read } = sites();
  const { stdout, stderr } = shell('(em sites.conf -q --format json; echo $? > status) | head -c 1');
  expect({ stdout, stderr, status: read('status') }).toEqual({ stdout: '{', stderr: '', status: '0\n' });
});

test('a full disk is told once', () => {
  const { status, stderr } = sites().shell('em sites.conf -q --format json > /dev/full');
  expect(status).toBe(2);
  expect(stderr).toMatch(/^envoy-migrate: cannot write the output: .*\n$/);
});
