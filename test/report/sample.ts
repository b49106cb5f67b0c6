// A report with one of everything, made without a front end.
import type { Directive } from '../../src/model/directive.js';
import { approximated, dead, difference, edit, notNeeded, unmapped } from '../../src/report/finding.js';
import { Ledger } from '../../src/report/ledger.js';
import type { ReportSubject } from '../../src/report/render.js';
import { buildReport } from '../../src/report/report.js';
import { parseWaiver } from '../../src/report/waiver.js';

export const MARKUP =
  '</script><script>window.ran=1</script><img src=x onerror=window.ran=1> `a` ``b | [c](javascript:d) **e** @f {0}';
export const PASSWORD = 'hunter2-s3cret';

const LINES = [
  'frontend web',
  'timeout client 30s',
  'http-request lua.gate',
  'use_backend app',
  'backend app',
  `stats auth admin:${PASSWORD}`,
  'cache-use one',
  'cache-use two',
  'nbthread 4',
  `note ${MARKUP}`,
  'retries 3',
  `# the old password: ${PASSWORD}`,
];
const OUTPUT = [
  'listeners:',
  '  - name: web',
  '    routes:',
  '      - name: app',
  'clusters:',
  '  - name: app',
  `    body: '${PASSWORD} ${MARKUP}'`,
];

export function sample(file = 'edge/haproxy.cfg'): ReportSubject {
  const ledger = new Ledger([{ ...parseWaiver('retries'), reason: 'The client retries.' }]);
  const enter = (line: number, within?: Directive): Directive => {
    const text = LINES[line - 1] ?? '';
    return ledger.enter({ file, line, column: 1, name: text.split(' ')[0] ?? '', text }, within);
  };
  const web = enter(1);
  const [timeout, gate, use] = [enter(2, web), enter(3, web), enter(4, web)];
  const app = enter(5);
  ledger.carry([web, timeout, use, app, enter(6, app)]);
  ledger.note([enter(7, app), enter(8, app)], unmapped('cache', 'Nothing is cached.', 'Put a cache in front.'));
  ledger.note([gate], unmapped('lua-action', 'Lua is not run, so requests answer 503.', 'Port it.'));
  ledger.block([gate]);
  ledger.note([enter(9, app)], notNeeded('tuning', 'It tunes the process.'));
  ledger.note([enter(10, app)], approximated('odd', `It says ${MARKUP}`));
  ledger.note([enter(11, app)], unmapped('retries', 'Nothing is retried.', 'Add a policy.'));
  ledger.notice(dead('unused', 'Nothing uses this.'), app);
  ledger.notice(difference('case', 'Header names are in lower case.'));
  ledger.notice(edit('rebind', 'Replace it with:', ['bind 127.0.0.1:81  accept-proxy']), web);
  ledger.needsFile('/etc/ssl/web.pem', 'certificate');
  ledger.needsEnvoy('1.40', 'path rewrites', [use]);

  const sources = new Map([
    [file, LINES.join('\n')],
    ['users', 'ann:{PLAIN}side-file-secret'],
  ]);
  const outputs = new Map([
    [web, ['listener web']],
    [use, ['route app']],
    [app, ['cluster app']],
  ]);
  const report = buildReport({
    source: 'haproxy',
    ledger,
    filesRead: [...sources.keys()],
    sources,
    env: {},
    outputs,
    output: OUTPUT,
  });
  const spans = [
    { first: 4, last: 4, origins: [use] },
    { first: 2, last: 4, origins: [web] },
    { first: 6, last: 7, origins: [app] },
  ];
  return { report, ledger, sources, output: () => ({ text: `${OUTPUT.join('\n')}\n`, spans }) };
}
