import type { Compression } from '../model/rule.js';
import { CONNECTIONS } from '../report/catalogue/haproxy-connections.js';
import type { Configuration } from './configuration.js';
import { each, fixed, MAPPED, type Keywords } from './keyword.js';
import { fail } from './problem.js';
import type { Exchange } from './scope.js';
import { integer, size } from './syntax/arguments.js';
import type { Line } from './syntax/section.js';

export const COMPRESSION_KEYWORDS: Keywords = {
  ...each('compression algo, compression algo-res, compression type, compression type-res', MAPPED),
  ...each('compression offload, compression direction, compression minsize-res, filter compression', MAPPED),
  ...each(
    'compression algo-req, compression type-req, compression minsize-req',
    fixed(CONNECTIONS.requestCompression()),
  ),
};

const COMMON_TYPES =
  `text/html text/plain text/css text/javascript text/xml text/csv text/markdown text/calendar text/vtt
  application/json application/javascript application/xml application/xhtml+xml application/rss+xml application/atom+xml
  application/manifest+json application/wasm image/svg+xml font/ttf font/otf`.split(/\s+/);

/** HAProxy compares the start of the type, and Envoy all of it. */
function typesOf(config: Configuration, line: Line): string[] {
  return line.args.flatMap((type) => {
    if (/^[^/]+\/./.test(type)) return [type.toLowerCase()];
    const known = COMMON_TYPES.filter((one) => one.startsWith(type));
    config.note(line, CONNECTIONS.typePrefix(type, known));
    return known;
  });
}

function offersGzip(config: Configuration, line: Line): boolean {
  const others = line.args.filter((algorithm) => algorithm !== 'gzip' && algorithm !== 'identity');
  if (others.length && !line.args.includes('gzip')) fail(CONNECTIONS.noGzip());
  if (others.length) config.note(line, CONNECTIONS.onlyGzip());
  return line.args.includes('gzip');
}

/** What the backend says comes before what the frontend says. */
export function compressionOf({ config, frontend, backend = frontend }: Exchange): Compression | undefined {
  const linesOf = (...keys: string[]): readonly Line[] =>
    [backend, frontend].map((proxy) => proxy.all(...keys)).find((lines) => lines.length) ?? [];
  const algorithms = linesOf('compression algo', 'compression algo-res');
  if (!algorithms.filter((line) => config.take(line, () => offersGzip(config, line))).length) return undefined;
  const direction = linesOf('compression direction').at(-1);
  const way = config.take(direction, ({ args }) => args[0]) ?? 'response';
  if (direction && way !== 'response') config.note(direction, CONNECTIONS.requestCompression());
  if (way === 'request') return undefined;

  const typeLines = linesOf('compression type', 'compression type-res');
  const types = typeLines.flatMap((line) => config.take(line, () => typesOf(config, line)) ?? []);
  // In a defaults section, offloading is ignored.
  const offload = [backend, frontend].flatMap((proxy) => proxy.own('compression offload'));
  for (const line of [...offload, ...linesOf('filter compression')]) config.carry(line);
  return {
    types: typeLines.length ? [...new Set(types)] : ['*'],
    minLength: config.take(linesOf('compression minsize-res').at(-1), ({ args }) => size(args[0])) || 1,
    level: config.setting(config.global, 'tune.comp.maxlevel', (word) => integer(word, 1, 9)),
    statuses: [200, 201, 202, 203],
    hideAcceptEncoding: offload.length > 0,
    skipProxied: false,
    origins: [...algorithms, ...typeLines, ...offload].map(({ directive }) => directive),
  };
}
