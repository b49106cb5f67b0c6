import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Agent } from 'node:http';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { findProgram } from '../../../src/verify/programs.js';
import { validate } from '../../../src/verify/validate.js';
import { eventually, freePorts, get, listening, Rig, seenBy, steadyRequests } from './rig.js';

const SOURCES = {
  'nginx.conf': `user www-data;
worker_processes 3;
events {}
http {
  access_log /var/log/nginx/access.log;
  server {
    listen 80;
    listen 192.0.2.10:443 ssl;
    ssl_certificate /etc/letsencrypt/live/shop.test/fullchain.pem;
    ssl_certificate_key /etc/letsencrypt/live/shop.test/privkey.pem;
    location /static/ { root /srv/shop; }
    location / { proxy_pass http://unix:/run/shop/app.sock; }
  }
}
stream { server { listen 53 udp; proxy_pass 192.0.2.53:53; } }
`,
  'haproxy.cfg': `global
  user haproxy
  nbthread 2
userlist staff
  user admin insecure-password correct-horse
defaults
  mode http
listen ingress
  bind :8080
  http-request auth unless { http_auth(staff) }
  server app 127.0.0.1:3000
listen egress
  mode tcp
  bind 127.0.0.1:5432
  server db 192.0.2.20:5432
`,
};
const VARIANTS = Object.entries(SOURCES).flatMap(([file, text]) => [
  { file, text, variant: 'plain', flags: [] },
  {
    file,
    text,
    variant: 'canary',
    flags: ['--fallback', 'old-proxy:9000', '--canary', '10', '--metrics', '0.0.0.0:9901'],
  },
]);

async function expectSuccess(rig: Rig, program: string, ...args: string[]): Promise<string> {
  const { status, output } = await rig.sandbox.run(program, args);
  expect(status, `${program}: ${output}`).toBe(0);
  return output;
}

/** The folder with the canary's share is mounted only in the container. */
async function expectToLoad(rig: Rig, text = ''): Promise<void> {
  rig.sandbox.write('runtime/canary_percent', '10');
  const bootstrap = parse(text.replaceAll('/etc/envoy/runtime', rig.path('runtime'))) as object;
  expect(await validate(bootstrap)).toMatchObject({ complaint: undefined, deprecations: [] });
}

function configIn(rig: Rig): string | undefined {
  const { data, stringData } = parse(rig.read('out/config.yaml')) as Record<string, Record<string, string> | undefined>;
  return (data ?? stringData)?.['envoy.yaml'];
}

const checkManifests = (rig: Rig, ...files: string[]): Promise<string> =>
  expectSuccess(rig, process.env.KUBERNETES_VALIDATE ?? 'kubernetes-validate', '--strict', ...files);

test.each(VARIANTS)('Kubernetes: $file, $variant, passes the schemas and loads', ({ file, text, flags }) =>
  Rig.with(async (rig) => {
    await rig.translate(file, text, '--target', 'kubernetes', '-o', 'out', ...flags);
    const manifests = readdirSync(rig.path('out')).map((name) => `out/${name}`);
    expect((await checkManifests(rig, ...manifests)).match(/ passed /g)).toHaveLength(manifests.length);
    await expectToLoad(rig, configIn(rig));
  }),
);

test('a sidecar patch is a valid part of a Deployment, and its bootstrap loads', () =>
  Rig.with(async (rig) => {
    await rig.translate('haproxy.cfg', SOURCES['haproxy.cfg'], '--target', 'kubernetes', '--sidecar', '-o', 'out');
    const { spec } = parse(rig.read('out/sidecar-patch.yaml')) as { spec: object };
    const deployment = {
      apiVersion: 'apps/v1',
      kind: 'Deployment',
      metadata: { name: 'shop' },
      spec: { ...spec, selector: {} },
    };
    await checkManifests(rig, rig.sandbox.write('patched.yaml', JSON.stringify(deployment)), 'out/config.yaml');
    await expectToLoad(rig, configIn(rig));
  }));

test.each(VARIANTS)('Compose: $file, $variant, passes the schema and loads', ({ file, text, flags }) =>
  Rig.with(async (rig) => {
    await rig.translate(file, text, '--target', 'compose', '-o', 'out', ...flags);
    const checker = process.env.CHECK_JSONSCHEMA ?? 'check-jsonschema';
    await expectSuccess(rig, checker, '--builtin-schema', 'vendor.compose-spec', 'out/compose.yaml');
    await expectToLoad(rig, rig.read('out/envoy.yaml'));
  }),
);

test.each(Object.entries(SOURCES))('the unit for %s passes systemd-analyze', (file, text) =>
  Rig.with(async (rig) => {
    await rig.translate(file, text, '--target', 'systemd', '-o', '100% of $out');
    expect(await expectSuccess(rig, 'systemd-analyze', 'verify', './100% of $out/envoy.service')).toBe('');
  }),
);

const proxyTo = (port: number, app: number): string =>
  `global\n  nbthread 1\nlisten web\n  mode http\n  bind 127.0.0.1:${port}\n  server app 127.0.0.1:${app}\n`;

interface Pod {
  readonly readinessProbe: { httpGet: { path: string; port: number } };
  readonly lifecycle: { preStop: { exec: { command: [string, ...string[]] } } };
}

test("the pod's probe is answered, and its preStop command makes Envoy let connections go", () =>
  Rig.with(async (rig) => {
    const port = await freePorts(2);
    const local = `listeners: [{ name: kubernetes-probe, address: { socket_address: { address: 127.0.0.1, port_value: ${port + 1} } } }]`;
    const flags = ['--admin', rig.path('admin.sock'), '--patch', rig.sandbox.write('patch.yaml', local)];
    await rig.translate(
      'haproxy.cfg',
      proxyTo(port, await rig.upstream('app')),
      '--target',
      'kubernetes',
      '-o',
      'out',
      ...flags,
    );
    await rig.envoy(rig.sandbox.write('envoy.yaml', configIn(rig) ?? ''), port);
    const { spec } = parse(rig.read('out/deployment.yaml')) as { spec: { template: { spec: { containers: [Pod] } } } };
    const [{ readinessProbe, lifecycle }] = spec.template.spec.containers;
    expect((await get(port + 1, readinessProbe.httpGet.path)).status).toBe(200);

    const agent = new Agent({ keepAlive: true });
    expect((await get(port, '/', { agent })).headers.connection).toBeUndefined();
    const [program, ...args] = lifecycle.preStop.exec.command;
    rig.sandbox.start(program, args);
    await eventually(async () =>
      expect(await get(port, '/', { agent })).toMatchObject({ status: 200, headers: { connection: 'close' } }),
    );
  }));

test("the unit's script reloads under steady requests and an open WebSocket, and outlives a broken file", () =>
  Rig.with(async (rig) => {
    const port = await freePorts();
    const translate = async (name: string): Promise<unknown> =>
      rig.translate(
        'haproxy.cfg',
        proxyTo(port, await rig.upstream(name)),
        '--target',
        'systemd',
        '-o',
        'out',
        '--access-log',
        'stdout',
      );
    await translate('first');
    const env = { ENVOY: findProgram('envoy'), RUNTIME_DIRECTORY: rig.sandbox.folder };
    const service = rig.sandbox.start('bash', ['-c', 'echo $$ > main.pid; exec bash out/run-envoy run'], { env });
    await listening(service, port);
    const signal = (name: NodeJS.Signals): boolean => process.kill(Number(rig.read('main.pid')), name);
    const check = async (): Promise<number> =>
      (await rig.sandbox.run('bash', ['out/run-envoy', 'check'], { env })).status;
    const echo = await rig.webSocket(port);
    const stop = steadyRequests(port);

    rig.sandbox.write('out/envoy.yaml', 'static_resources: nonsense');
    expect(await check()).toBe(1);
    signal('SIGHUP');
    await eventually(() => expect(service.output()).toContain('error'));
    await sleep(1000);

    await translate('second');
    expect(await check()).toBe(0);
    signal('SIGHUP');
    await eventually(async () => expect(seenBy(await get(port, '/')).name).toBe('second'));
    await sleep(1000);
    expect((await stop()).failures).toEqual([]);
    expect(await echo('still here')).toBe('still here');

    signal('SIGTERM');
    expect(await service.ended).toBe(0);
  }));
