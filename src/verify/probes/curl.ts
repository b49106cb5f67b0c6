import { shellWord } from '../../report/words.js';
import { localAddressOf, portOf } from '../doors.js';
import { LOOPBACK } from '../wire/ports.js';
import type { Probe } from './probe.js';

/** Repeats the probe against whichever proxy listens on the door's port of this machine. */
export function curlFor(probe: Probe): string {
  const { door, method, tls } = probe;
  const port = portOf(door);
  if (door.udp) return `echo probe | nc -u -w 1 ${LOOPBACK} ${port}`;
  const host = probe.headers.find(([name]) => name === 'host')?.[1] ?? '';
  const authority = tls && probe.sni !== host.replace(/:\d+$/, '') ? (probe.sni ?? LOOPBACK) : host;
  const local = localAddressOf(probe.door, probe.client).replace(/.*:.*/, '[$&]');
  const headers = probe.headers.filter(
    ([name]) => name !== 'content-length' && (name !== 'host' || authority !== host),
  );
  const words = [
    ...['curl', method === 'HEAD' ? '-I' : '-i', '-g', '--path-as-is', ...(tls ? ['-k'] : [])],
    ...(probe.http2 ? [tls ? '--http2' : '--http2-prior-knowledge'] : tls ? ['--http1.1'] : []),
    ...(door.address.kind === 'unix' ? ['--unix-socket', door.address.path] : ['--connect-to', `::${local}:${port}`]),
    ...(door.proxyProtocol === 'own' ? ['--haproxy-protocol'] : []),
    ...(probe.certificate ? ['--cert', 'client.pem'] : []),
    ...(method === 'GET' || method === 'HEAD' ? [] : ['-X', method]),
    ...headers.flatMap(([name, value]) => ['-H', value ? `${name}: ${value}` : `${name};`]),
    ...(probe.body ? ['--data-binary', probe.body.length > 100 ? `@${probe.body.length}-bytes` : probe.body] : []),
    `${tls ? 'https' : 'http'}://${authority}${probe.target}`,
  ];
  return words.map(shellWord).join(' ');
}
