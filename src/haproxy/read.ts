import { parseLines } from '../../grammars/haproxy/lines.js';
import type { Reading } from '../input/reading.js';
import type { Directive } from '../model/directive.js';
import type { Address, Pool } from '../model/pool.js';
import type { Listener, SourceProxy } from '../model/proxy.js';
import type { Program } from '../model/program.js';
import { end, stock } from '../model/statements.js';

interface Line {
  readonly words: readonly string[];
  readonly directive: Directive;
}

function address(text = ''): Address {
  const [host, port] = text.split(':');
  return { kind: 'inet', host: host && host !== '*' ? host : '0.0.0.0', port: Number(port) };
}

export function readHaproxy({ sources, ledger }: Reading): SourceProxy {
  const sections: Line[][] = [];
  for (const { file, text } of sources) {
    for (const { line, column, words } of parseLines(text)) {
      const directive = ledger.enter({ file, line, column, name: words[0] ?? '', text: words.join(' ') });
      if (/^(global|defaults|frontend|backend|listen)$/.test(directive.name)) sections.push([]);
      sections.at(-1)?.push({ words, directive });
    }
  }
  const take = (section: readonly Line[], name: string): Line[] => {
    const lines = section.filter(({ directive }) => directive.name === name);
    ledger.carry(lines.map(({ directive }) => directive));
    return lines;
  };
  const pools = new Map<string | undefined, Pool>();
  for (const section of sections) {
    for (const { words, directive } of take(section, 'backend')) {
      const servers = take(section, 'server').map((server) => ({
        name: server.words[1] ?? '',
        address: address(server.words[2]),
        weight: 1,
        backup: false,
        origins: [server.directive],
      }));
      pools.set(words[1], {
        name: words[1] ?? '',
        servers,
        balance: { kind: 'roundRobin' },
        backups: 'first',
        reuseConnections: true,
        origins: [directive],
      });
    }
  }
  const listeners = sections.flatMap((section) =>
    take(section, 'frontend').map(({ words: [, name = ''], directive }): Listener<Program> => {
      const [fallback] = take(section, 'default_backend');
      const pool = pools.get(fallback?.words[1]);
      const logic = [
        pool && fallback
          ? end(pool.name, { kind: 'forward', pool, upgrades: true }, [fallback.directive])
          : end(name, stock(503), [directive]),
      ];
      return {
        kind: 'http',
        name,
        addresses: take(section, 'bind').map(({ words }) => address(words[1])),
        dualStack: false,
        proxyProtocol: false,
        tls: [],
        codec: 'auto',
        sites: [{ name, hosts: ['*'], logic, origins: [directive] }],
        defaultHost: 'localhost',
        failures: { noServer: 503, refused: 503, connectTimeout: 503, reset: 502, timeout: 504 },
        dropUnderscores: false,
        origins: [directive],
      };
    }),
  );
  return { listeners, process: {} };
}
