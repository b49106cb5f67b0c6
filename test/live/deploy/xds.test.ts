import { once } from 'node:events';
import { mkdirSync, readdirSync, statSync, symlinkSync, unlinkSync } from 'node:fs';
import { connect } from 'node:tls';
import { expect, test } from 'vitest';
import { Authority } from '../../../src/verify/credentials.js';
import { eventually, freePorts, get, Rig, seenBy, steadyRequests } from './rig.js';

const XDS = ['--target', 'xds', '-o', 'out'];

const source = (port: number, app: number, rules = '', more = '', name = 'web'): string => `
defaults
  mode http
  timeout connect 1s
  timeout client 1m
  timeout server 1m
frontend ${name}
  bind 127.0.0.1:${port}
  ${rules}
  default_backend app
backend app
  server one 127.0.0.1:${app}
${more}
`;

function snapshot(rig: Rig): string[] {
  return readdirSync(rig.path('out'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.yaml'))
    .map((name) => `${name} ${statSync(rig.path(`out/${name}`)).ino} ${rig.read(`out/${name}`)}`);
}

test('endpoints, routes and filters change under steady requests and an open WebSocket', () =>
  Rig.with(async (rig) => {
    const port = await freePorts();
    const [first, second, third] = [await rig.upstream('a'), await rig.upstream('b'), await rig.upstream('c')];
    const update = (...args: [number, string?, string?, string?]): Promise<unknown> =>
      rig.translate('haproxy.cfg', source(port, ...args), ...XDS);
    const servedBy = (name: string): Promise<void> =>
      eventually(async () => expect(seenBy(await get(port, '/')).name).toBe(name));
    await update(first);
    const envoy = await rig.envoy('out/envoy.yaml', port, '--drain-strategy', 'immediate');
    const echo = await rig.webSocket(port);
    const stop = steadyRequests(port);

    await update(second);
    await servedBy('b');

    const checked = (app: number): string =>
      `backend next\n  option httpchk GET /\n  server one 127.0.0.1:${app} check`;
    await update(second, 'use_backend next if { path / }', checked(third));
    await servedBy('c');
    await update(second, 'use_backend next if { path / }', checked(first));
    await servedBy('a');

    await update(second, 'http-request deny if { src 127.0.0.9 }');
    await servedBy('b');
    expect((await get(port, '/', { localAddress: '127.0.0.9' })).status).toBe(403);

    await update(first, '', '', 'renamed');
    await servedBy('a');

    const { served, failures } = await stop();
    expect(failures).toEqual([]);
    expect(served).toBeGreaterThan(20);
    expect(await echo('still here')).toBe('still here');
    expect(envoy.output()).not.toMatch(/rejected|failure/i);

    await update(first, '', '', 'renamed');
    expect(rig.read('out/clusters.yaml')).not.toContain('next');
    expect(readdirSync(rig.path('out/routes'))).toHaveLength(1);
  }));

test('a broken source, a patch that Envoy rejects and a missing certificate leave the files untouched', () =>
  Rig.with(async (rig) => {
    const good = source(await freePorts(), 9000);
    await rig.translate('haproxy.cfg', good, ...XDS, '--validate');
    const before = snapshot(rig);

    rig.sandbox.write('broken.conf', 'server {\n  listen 8080;\n');
    expect(await rig.command('broken.conf', ...XDS)).toMatchObject({ status: 2 });

    rig.sandbox.write('patch.yaml', 'routes: [{ name: app, route: { timeout: soon } }]');
    const rejected = await rig.command('haproxy.cfg', ...XDS, '--patch', 'patch.yaml', '--validate');
    expect(rejected).toMatchObject({ status: 1, output: expect.stringContaining('Envoy rejects') });

    rig.sandbox.write('haproxy.cfg', good.replace(/bind \S+/, `$& ssl crt ${rig.path('absent.pem')}`));
    const missing = await rig.command('haproxy.cfg', ...XDS);
    expect(missing).toMatchObject({ status: 2, output: expect.stringContaining('absent.pem') });

    expect(snapshot(rig)).toEqual(before);
  }));

test('a certificate is served once its links are replaced as Certbot replaces them', () =>
  Rig.with(async (rig) => {
    const port = await freePorts();
    mkdirSync(rig.path('live'));
    const issue = (version: number): void => {
      const authority = new Authority();
      const files = { privkey: authority.key, fullchain: authority.issue([`v${version}.test`]).pem };
      for (const [name, content] of Object.entries(files)) {
        rig.sandbox.write(`archive/${name}${version}.pem`, content);
        if (version > 1) unlinkSync(rig.path(`live/${name}.pem`));
        symlinkSync(`../archive/${name}${version}.pem`, rig.path(`live/${name}.pem`));
      }
    };
    const served = async (): Promise<string | undefined> => {
      const socket = connect({ host: '127.0.0.1', port, rejectUnauthorized: false });
      await once(rig.keep(socket), 'secureConnect');
      return socket.getPeerCertificate().subjectaltname;
    };
    issue(1);
    const site = `server {
      listen 127.0.0.1:${port} ssl;
      ssl_certificate ${rig.path('live/fullchain.pem')};
      ssl_certificate_key ${rig.path('live/privkey.pem')};
      access_log off;
      return 204;
    }`;
    await rig.translate('site.conf', site, ...XDS);
    await rig.envoy('out/envoy.yaml', port);
    expect(await served()).toBe('DNS:v1.test');
    issue(2);
    await eventually(async () => expect(await served()).toBe('DNS:v2.test'));
  }));
