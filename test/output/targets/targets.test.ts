import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import type { Target } from '../../../src/deployment-options.js';
import { composeFiles } from '../../../src/output/targets/compose.js';
import { composeText, unitWord } from '../../../src/output/targets/escape.js';
import type { Subject } from '../../../src/output/targets/files.js';
import { kubernetesFiles } from '../../../src/output/targets/kubernetes.js';
import { systemdFiles } from '../../../src/output/targets/systemd.js';
import { xdsLayout } from '../../../src/output/targets/xds.js';
import type { OutputFile } from '../../../src/output/write.js';
import { compile } from '../../../src/pipeline.js';
import { shellWord } from '../../../src/report/words.js';

const SOURCE = `global
  user www-data
  nbthread 3
defaults
  mode http
listen web
  bind 192.0.2.10:443 ssl crt /etc/ssl/shop.pem
  server app 127.0.0.1:3000
listen egress
  mode tcp
  bind 127.0.0.1:5432
  server db 192.0.2.20:5432
`;

function subject(kind: Target['kind'], content = SOURCE, sidecar = false): Subject {
  const target = { kind, folder: '/etc/out', name: 'edge', sidecar };
  return { ...compile([{ file: 'haproxy.cfg', content }], { target }), target };
}
const withRule = (rule: string): string => SOURCE.replace('  server app', `  ${rule}\n$&`);
const textOf = (files: readonly OutputFile[], name: string): string =>
  files.find(({ path }) => path === `/etc/out/${name}`)?.content ?? '';
const codes = ({ report }: Subject): string[] => report.notices.map(({ code }) => code);

describe('kubernetes', () => {
  test('runs unprivileged, refers to the certificate, and serves the ports that are not loopback', () => {
    const files = kubernetesFiles(subject('kubernetes'));
    expect(parse(textOf(files, 'deployment.yaml')).spec.template.spec).toMatchObject({
      securityContext: { sysctls: [{ name: 'net.ipv4.ip_unprivileged_port_start', value: '0' }] },
      volumes: expect.arrayContaining([{ name: 'edge-files', secret: { secretName: 'edge-files' } }]),
      containers: [
        {
          image: expect.stringMatching(/:v\d+\.\d+\.\d+$/),
          args: expect.arrayContaining(['--concurrency', '3']),
          securityContext: { runAsNonRoot: true },
          volumeMounts: expect.arrayContaining([expect.objectContaining({ mountPath: '/etc/ssl/shop.pem' })]),
        },
      ],
    });
    expect(parse(textOf(files, 'service.yaml')).spec.ports).toEqual([{ name: 'https-443', port: 443 }]);
    expect(textOf(files, 'config.yaml')).not.toContain('address: 192.0.2.10');
  });

  test('warns of each address that changes its meaning', () => {
    expect(codes(subject('kubernetes'))).toEqual(
      expect.arrayContaining(
        ['host-bind', 'loopback-bind', 'loopback-upstream', 'client-address'].map((one) => `container-${one}`),
      ),
    );
  });

  test.each([
    ['', 'ConfigMap'],
    ['http-request set-header Authorization "Bearer 5up3r-53cr3t"', 'Secret'],
    ['http-request auth unless { http_auth(staff) }', 'Secret'],
  ])('with %j, the bootstrap is in a %s', (rule, kind) => {
    const users = rule.includes('staff')
      ? 'userlist staff\n  user ann password $5$salt$Gcm6FsVtF/Qa77ZKD.iwsJlCVPY0XSMgLJL0Hnww/c1\n'
      : '';
    const files = kubernetesFiles(subject('kubernetes', withRule(rule) + users));
    expect(parse(textOf(files, 'config.yaml')).kind).toBe(kind);
  });

  test("a sidecar keeps its egress listener, and the application's own settings", () => {
    const files = kubernetesFiles(subject('kubernetes', SOURCE, true));
    expect(files.map(({ path }) => path)).toEqual(['/etc/out/config.yaml', '/etc/out/sidecar-patch.yaml']);
    expect(textOf(files, 'config.yaml')).toContain('{ address: 127.0.0.1, port_value: 5432 }');
    const { metadata, spec } = parse(textOf(files, 'sidecar-patch.yaml')).spec.template;
    expect([Object.keys(metadata), Object.keys(spec)]).toEqual([
      ['annotations'],
      ['securityContext', 'containers', 'volumes'],
    ]);
  });
});

describe('compose', () => {
  const service = (content: string): unknown =>
    parse(textOf(composeFiles(subject('compose', content)), 'compose.yaml')).services.edge;

  test("has the source's user and threads, and publishes on the source's address", () => {
    expect(service(SOURCE)).toMatchObject({
      user: 'www-data',
      command: expect.arrayContaining(['--concurrency', '3']),
      sysctls: { 'net.ipv4.ip_unprivileged_port_start': 0 },
      ports: ['192.0.2.10:443:443'],
    });
  });

  test("mounts the files that the source names, and not the host's /tmp for the admin socket", () => {
    expect(service(withRule('stats uri /stats'))).toMatchObject({
      volumes: [{ source: './envoy.yaml' }, { source: '/etc/ssl/shop.pem', read_only: true }],
    });
  });

  test('asks for the number of a user whom the image does not know', () => {
    expect(service(SOURCE.replace('www-data', 'haproxy'))).toMatchObject({
      user: expect.stringMatching(/^\$\{ENVOY_UID:\?.*haproxy\}$/),
    });
  });
});

test('the unit may bind low ports only if the source does', () => {
  const unit = (content: string): string[] =>
    textOf(systemdFiles(subject('systemd', content)), 'edge.service').split('\n');
  expect(unit(SOURCE)).toEqual(expect.arrayContaining(['User=www-data', 'AmbientCapabilities=CAP_NET_BIND_SERVICE']));
  expect(unit(SOURCE.replace(':443', ':8443')).join()).not.toContain('CAP_');
});

describe('xds', () => {
  const changed = (content: string): string[] => {
    const files = (text: string): OutputFile[] => {
      const { bootstrap, listeners, parts } = xdsLayout(subject('xds', text));
      return [bootstrap, listeners, ...parts];
    };
    const meaning = ({ path, content: text }: OutputFile): string => JSON.stringify([path, parse(text)]);
    const before = new Set(files(SOURCE).map(meaning));
    return files(content).flatMap((file) => (before.has(meaning(file)) ? [] : (file.path.split('/')[3] ?? '')));
  };

  test('an endpoint or a route changes its own file and no listener', () => {
    expect(changed(SOURCE.replace(':3000', ':3001'))).toEqual(['endpoints']);
    expect(changed(withRule('http-request deny if { path /admin }'))).toEqual(['routes']);
  });

  test('routes that need another filter go to another file', () => {
    const routes = (text: string): string | undefined =>
      xdsLayout(subject('xds', text)).parts.find(({ folder }) => folder === 'routes')?.path;
    expect(routes(withRule('http-request deny if { src 10.0.0.0/8 }'))).not.toBe(routes(SOURCE));
  });

  test('many clusters keep their endpoints, and need no watch each', () => {
    const many = Array.from(
      { length: 50 },
      (_, at) => `listen l${at}\n  mode tcp\n  bind :${9000 + at}\n  server a 10.0.0.1:80\n`,
    );
    const { parts, clusters } = xdsLayout(subject('xds', many.join('')));
    expect(parts).toEqual([]);
    expect(clusters.filter((cluster) => cluster.load_assignment)).toHaveLength(50);
  });
});

test('text cannot become a variable, a specifier or a command', () => {
  expect(shellWord("it's $(here)")).toBe("'it'\\''s $(here)'");
  expect(unitWord('100% "of" $x\n', true)).toBe('"100%% \\"of\\" $$x\\n"');
  expect(composeText('/srv/${HOME}')).toBe('/srv/$${HOME}');
});
