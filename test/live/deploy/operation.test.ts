import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { request } from 'node:http';
import { expect, test } from 'vitest';
import { Authority } from '../../../src/verify/credentials.js';
import { edited, eventually, freePorts, get, Rig, seenBy } from './rig.js';

const CLIENTS = Array.from({ length: 60 }, (_, at) => `127.0.1.${at + 1}`);

const source = (port: number, app: number, bind = ''): string => `
defaults
  mode http
  timeout connect 1s
  timeout client 1m
  timeout server 1m
frontend web
  bind 127.0.0.1:${port} ${bind}
  tcp-request connection reject if { src 127.0.0.7 }
  http-request set-header x-client %[src]
  default_backend app
backend app
  server one 127.0.0.1:${app}
`;

/** The old proxy has an upstream of its own here, which shows who served a client. */
async function startOldProxy(rig: Rig, port: number, flags: string[], bind = ''): Promise<string> {
  const [old, app, oldApp] = [await freePorts(), await rig.upstream('envoy'), await rig.upstream('old')];
  const report = await rig.translate('haproxy.cfg', source(port, app, bind), '--fallback', String(old), ...flags);
  await rig.oldProxy('haproxy', edited(source(port, oldApp, bind), report), old);
  return report.notices.find(({ code }) => code === 'canary')?.message ?? '';
}

async function clientsOfEnvoy(port: number, servername?: string): Promise<string[]> {
  const served: string[] = [];
  for (const localAddress of CLIENTS) {
    const { name, headers } = seenBy(await get(port, '/', { localAddress, servername }));
    expect(headers['x-client']).toBe(localAddress);
    if (name === 'envoy') served.push(localAddress);
  }
  await expect(get(port, '/', { localAddress: '127.0.0.7', servername })).rejects.toThrow();
  return served;
}

test('the share moves through the admin socket, and a larger one keeps the clients of a smaller', () =>
  Rig.with(async (rig) => {
    const port = await freePorts();
    await startOldProxy(rig, port, ['--canary', '10', '--admin', rig.path('admin.sock'), '-o', 'envoy.yaml']);
    await rig.envoy('envoy.yaml', port);
    const first = await clientsOfEnvoy(port);
    expect(first.length).toBeGreaterThan(0);
    const move = async (percent: number): Promise<string[]> => {
      const path = `/runtime_modify?canary_percent=${percent}`;
      await once(request({ socketPath: rig.path('admin.sock'), method: 'POST', path, agent: false }).end(), 'response');
      return clientsOfEnvoy(port);
    };
    let before = first;
    for (const percent of [25, 50, 100]) {
      const now = await move(percent);
      expect(now).toEqual(expect.arrayContaining(before));
      expect(Math.abs((100 * now.length) / CLIENTS.length - percent)).toBeLessThan(percent === 100 ? 1 : 12);
      before = now;
    }
    expect(await move(10)).toEqual(first);
    expect(await move(0)).toEqual([]);
  }));

test('in a folder, the printed command moves the share of a TLS listener, with no admin interface', () =>
  Rig.with(async (rig) => {
    const port = await freePorts();
    const authority = new Authority();
    const bind = `ssl crt ${rig.sandbox.write('shop.pem', authority.issue(['shop.test']).pem + authority.key)}`;
    const advice = await startOldProxy(rig, port, ['--canary', '0', '--target', 'xds', '-o', 'out'], bind);
    expect(rig.read('out/envoy.yaml')).not.toContain('admin');
    await rig.envoy('out/envoy.yaml', port);
    expect(await clientsOfEnvoy(port, 'shop.test')).toEqual([]);
    expect(await rig.sandbox.run('sh', ['-c', advice.slice(advice.indexOf(': ') + 2)])).toMatchObject({ status: 0 });
    await eventually(async () => expect((await clientsOfEnvoy(port, 'shop.test')).length).toBeGreaterThan(20));
  }));

test('statsd packets, JSON log lines and metrics arrive', () =>
  Rig.with(async (rig) => {
    const port = await freePorts(2);
    const statsd = createSocket('udp4').unref();
    const packets: string[] = [];
    statsd.on('message', (packet) => packets.push(String(packet))).bind(0, '127.0.0.1');
    await once(statsd, 'listening');
    rig.sandbox.write('patch.yaml', 'bootstrap: { stats_flush_interval: 0.5s }');
    await rig.translate(
      'haproxy.cfg',
      source(port, await rig.upstream('app')),
      ...['--statsd', `127.0.0.1:${statsd.address().port}`, '--metrics', `127.0.0.1:${port + 1}`],
      ...['--access-log', 'access.log', '--log-format', 'json', '--patch', 'patch.yaml', '-o', 'envoy.yaml'],
    );
    await rig.envoy('envoy.yaml', port);
    await get(port, '/a?b', { headers: { 'user-agent': 'say "hi"' } });

    await eventually(() => expect(packets).toContain('envoy.cluster.app.upstream_rq_200:1|c'));
    statsd.close();
    expect((await get(port + 1, '/metrics')).body).toContain(
      'envoy_cluster_upstream_rq_total{envoy_cluster_name="app"} 1',
    );
    for (const path of ['/', '/config_dump', '/stats', '/metrics/../config_dump'])
      expect((await get(port + 1, path)).status).toBe(404);
    const line = {
      client: '127.0.0.1',
      method: 'GET',
      target: '/a?b',
      status: 200,
      user_agent: 'say "hi"',
      cluster: 'app',
    };
    await eventually(() => expect(JSON.parse(rig.read('access.log'))).toMatchObject(line));
  }));

test('a moved listener keeps the meaning of its ports, and is followed by a chained frontend', () =>
  Rig.with(async (rig) => {
    const port = await freePorts(6);
    const text = `
defaults
  mode http
frontend outer
  bind 127.0.0.1:${port}-${port + 1}
  http-request redirect location http://shop.test:%[dst_port]/ if { path /away }
  http-request deny if { dst_port ${port + 1} }
  default_backend chain
backend chain
  server inner 127.0.0.1:${port + 2} send-proxy
frontend inner
  bind 127.0.0.1:${port + 2} accept-proxy
  http-request deny unless { dst_port ${port} }
  default_backend app
backend app
  server one 127.0.0.1:${await rig.upstream('app')}
`;
    await rig.translate('haproxy.cfg', text, '--port-offset', '3', '-o', 'envoy.yaml');
    await rig.envoy('envoy.yaml', port + 3);
    expect(seenBy(await get(port + 3, '/')).name).toBe('app');
    expect((await get(port + 4, '/')).status).toBe(403);
    expect((await get(port + 4, '/away')).headers.location).toBe(`http://shop.test:${port + 1}/`);
  }));
