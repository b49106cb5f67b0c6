import { describe, expect, test } from 'vitest';
import type { Report } from '../../src/index.js';
import { folderWith, haproxy, site, type Folder } from '../project/folder.js';

const GATED = haproxy('  http-request lua.gate if { path_beg /vault }');
const reportOf = ({ read }: Folder, file = 'report.json'): Report => JSON.parse(read(file));

describe('the command line', () => {
  test('gives a command the flags that stand before it', () => {
    const folder = folderWith({ 'in/haproxy.cfg': haproxy().replace('9001', '${PORT}') });
    expect(folder.run('--env PORT=9123 -o out -q batch in')).toMatchObject({ status: 0, stderr: '' });
    expect(folder.read('out/haproxy.cfg.envoy.yaml')).toContain('port_value: 9123');
  });

  test.each([
    ['bacth . -o out', 'did you mean "batch"?'],
    ['translate haproxy.cfg', 'give the file alone'],
    ['haproxy.cfg ./haproxy.cfg', 'named twice'],
    ['haproxy.cfg site.conf', 'site.conf: this is for the other proxy'],
    ['haproxy.cfg --root nowhere', 'no such folder'],
    ['haproxy.cfg --admin 127.0.0.1:8080', 'is the address of a listener'],
    ['haproxy.cfg --envs=DB_PASSWORD=hunter2', "'--envs=DB_PASSWORD=***'"],
  ])('refuses %s', (line, cause) => {
    const { status, stdout, stderr } = folderWith({ 'haproxy.cfg': haproxy(), 'site.conf': site('shop') }).run(line);
    expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
    expect(stderr).toContain(cause);
  });

  test('finds the project file from any working folder', () => {
    const folder = folderWith({
      'envoy-migrate.yaml': 'version: 1\noptions: { portOffset: 1 }',
      'edge/haproxy.cfg': haproxy(),
    });
    expect(folder.shell('cd edge; em haproxy.cfg').stdout).toContain('port_value: 8081');
  });

  test('never writes over the file on standard input', () => {
    const folder = folderWith({ 'haproxy.cfg': haproxy() });
    expect(folder.shell('em - -o haproxy.cfg < haproxy.cfg').status).toBe(2);
    expect(folder.read('haproxy.cfg')).toBe(haproxy());
  });

  test.each(['"$PWD/haproxy.cfg:5"', './haproxy.cfg:5:3', 'lua.gate', '"http-request lua.gate"'])(
    'takes --waive %s',
    (waiver) => {
      const { status, stderr } = folderWith({ 'haproxy.cfg': GATED }).shell(
        `em haproxy.cfg --strict --waive ${waiver}`,
      );
      expect([status, stderr]).toEqual([0, expect.stringContaining('(1 waived)')]);
    },
  );
});

describe('the report on the terminal', () => {
  test('opens with what is blocked and the flags that lift it', () => {
    const [first] = folderWith({ 'haproxy.cfg': GATED }).run('haproxy.cfg').stderr.split('\n\n');
    expect(first).toMatch(/^blocked {2}haproxy.cfg:5 [^]*--fallback ADDRESS\n.*--waive haproxy.cfg:5$/);
  });

  test('spells a kind out three times, and gathers the flags that are asked for', () => {
    const names = [...'ABCDE'];
    const rules = names.map((name) => `  http-response set-header X-${name} "$ZONE_${name}"`).join('\n');
    const { stderr } = folderWith({ 'haproxy.cfg': haproxy(rules) }).run('haproxy.cfg');
    expect(stderr.match(/It needs ZONE_/g)).toHaveLength(3);
    expect(stderr).toContain('haproxy.cfg:9  http-response set-header X-E');
    expect(/^supply([^]*?)\n\n/m.exec(stderr)?.[1]?.match(/(?<=--env ZONE_)./g)).toEqual(names);
  });

  test('keeps a command on one line', () => {
    const { stderr } = folderWith({ 'haproxy.cfg': GATED }).run('haproxy.cfg --fallback :8081 --canary 10');
    expect(stderr).toMatch(/curl -X POST .*canary_percent=50'\n/);
  });

  test('says when a mapped path leads nowhere', () => {
    const { stderr } = folderWith({ 'haproxy.cfg': haproxy() }).run('haproxy.cfg --map-path /srv/lists=lsits');
    expect(stderr).toContain('warning  The place given for /srv/lists does not exist');
  });
});

describe('a copy of /etc/nginx', () => {
  const copy = (): Folder => {
    const folder = folderWith({
      'copy/nginx.conf': 'events {}\nhttp { include /etc/nginx/sites-enabled/*; }',
      'copy/snippets/office.conf': 'deny 192.0.2.0/24;',
      'copy/sites-available/shop': site('shop', '    include snippets/office.conf;'),
    });
    folder.shell('mkdir copy/sites-enabled; ln -s /etc/nginx/sites-available/shop copy/sites-enabled/shop');
    return folder;
  };
  const FILES = ['nginx.conf', 'sites-available/shop', 'snippets/office.conf'];

  test('has its absolute links followed within it, by a translation and by a batch', () => {
    const folder = copy();
    folder.shell('em copy --report report.json; em batch copy -o out');
    expect(reportOf(folder).filesRead).toEqual(FILES.map((file) => `copy/${file}`));
    expect(reportOf(folder, 'out/nginx.conf.report.json').filesRead).toEqual(FILES);
    expect(JSON.parse(folder.read('out/summary.json')).configurations).toHaveLength(1);
  });

  test('blocks when a link leads to a site that is not here', () => {
    const { stderr } = copy().shell('ln -s /srv/gone/site copy/sites-enabled/gone; em copy');
    expect(stderr).toMatch(/^blocked {2}copy\/nginx.conf:2 .*\n.*sites-enabled\/gone is not here/);
  });

  test('gives the same bytes however its files are named', () => {
    const folder = copy();
    const outputs = (...lines: string[]): string[] => [...new Set(lines.map((line) => folder.shell(line).stdout))];
    expect(outputs('em "$PWD/copy/nginx.conf"', 'cd copy; em nginx.conf')).toEqual([
      expect.stringContaining('# sites-available/shop:'),
    ]);
    expect(outputs('em copy/sites-available/shop', 'cd copy/sites-available; em shop')).toEqual([
      expect.stringContaining('192.0.2.0'),
    ]);
  });
});
