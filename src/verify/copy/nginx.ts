// An nginx configuration, written anew from the directives that are known to be harmless, with loopback addresses.
import { posix } from 'node:path';
import type { Reading } from '../../input/reading.js';
import { parseNetwork } from '../../model/network.js';
import type { Address } from '../../model/pool.js';
import { placeholderIn } from '../../nginx/syntax/placeholders.js';
import { everyNode, readTree, type Node } from '../../nginx/syntax/tree.js';
import { STAND_IN_USERS } from '../credentials.js';
import { localAddressOf, portOf } from '../doors.js';
import { LOOPBACK } from '../wire/ports.js';
import { HANDLERS, KEPT, OBJECTIONS } from './nginx-directives.js';
import { addressOf, Passes, quoted } from './nginx-passes.js';
import { Copy, reasonAgainst, type SourceCopy } from './source.js';
import type { Reason, Stage } from './stage.js';

/** The installed nginx, as `nginx -V` describes it. */
export interface NginxBuild {
  readonly isAtLeast: (version: string) => boolean;
  readonly has: (option: string) => boolean;
  /** If the stream module has to be loaded. */
  readonly streamModule?: string;
}

export interface NginxSetting {
  readonly stage: Stage;
  readonly build: NginxBuild;
  /** The servers that the translation knows of. */
  readonly servers: readonly Address[];
  /** Variables that something which is missing or taken out would have defined. */
  readonly undefinedVariables: readonly string[];
}

const withRows = (top: Node): Node[] => everyNode([top]).flatMap((node) => [node, ...(node.rows ?? [])]);
const childrenNamed = (node: Node, name: string): Node[] => node.children?.filter((child) => child.name === name) ?? [];
const isStreamServer = (node: Node): boolean => node.name === 'server' && childrenNamed(node, 'proxy_pass').length > 0;

/**
 * A file from inside `http`, `stream` or `server` gets the blocks that it lacks. The copy shares only the syntax with
 * the translation, so that a directive which that misreads is not misread here too.
 */
function whole(nodes: readonly Node[]): readonly Node[] {
  const [first] = nodes;
  const isBlock = ({ name }: Node): boolean => name === 'http' || name === 'stream';
  if (!first || (nodes.some(isBlock) && !nodes.some(({ name }) => name === 'server'))) return nodes;
  const around = (name: string, children: readonly Node[]): Node => ({
    name,
    args: [],
    directive: first.directive,
    children,
  });
  const loose = nodes.filter((node) => !isBlock(node));
  const isOuter = ({ name }: Node): boolean => /^(upstream|map|geo|split_clients|server)$/.test(name);
  const inner = loose.some(({ name }) => name === 'location')
    ? [
        ...loose.filter(isOuter),
        around(
          'server',
          loose.filter((node) => !isOuter(node)),
        ),
      ]
    : loose;
  const kind = loose.some(isStreamServer) ? 'stream' : 'http';
  const [own, others] = [
    nodes.filter(({ name }) => name === kind),
    nodes.filter((one) => isBlock(one) && one.name !== kind),
  ];
  return [...others, around(kind, [...own.flatMap(({ children = [] }) => children), ...inner])];
}

export function copyNginx(reading: Reading, setting: NginxSetting): SourceCopy {
  const { stage, build } = setting;
  const nodes = whole(readTree(reading));
  const result = { copy: new Copy(), strangers: [] };
  if (build.streamModule && nodes.some(({ name }) => name === 'stream'))
    result.copy.add(`load_module ${quoted(build.streamModule)};`);
  // One process, so that there is no worker to outlive it and no other user to become.
  result.copy.add(`daemon off; master_process off; error_log stderr error; events { worker_connections 1000; }`);
  result.copy.add(`pid ${quoted(posix.join(stage.sandbox.folder, 'nginx.pid'))};`);
  for (const node of nodes) new Writer(node, setting, result).write(node, []);
  return result;
}

/** Writes one directive of the top level. */
class Writer {
  private readonly stage: Stage;
  private readonly copy: Copy;
  private readonly isStream: boolean;
  private readonly passes: Passes;
  /** The copy can learn each probe's client from a PROXY protocol header, as the source does nothing of the kind. */
  private readonly takesHeader: boolean;

  constructor(
    top: Node,
    private readonly setting: NginxSetting,
    private readonly result: { readonly copy: Copy; readonly strangers: SourceCopy['strangers'][number][] },
  ) {
    this.stage = setting.stage;
    this.copy = result.copy;
    this.isStream = top.name === 'stream';
    const upstreams = new Set(childrenNamed(top, 'upstream').map(({ args }) => args[0]?.toLowerCase() ?? ''));
    this.passes = new Passes(this.stage, this.isStream, upstreams, setting.servers);
    const readsPeer = ({ name, args }: Node): boolean =>
      /real_ip/.test(name) ||
      args.some((word) =>
        name === 'listen' ? word === 'proxy_protocol' : /\$\{?(realip_|proxy_protocol_)/.test(word),
      );
    this.takesHeader = setting.build.has(`--with-${top.name}_realip_module`) && !withRows(top).some(readsPeer);
  }

  write(node: Node, outer: readonly Node[]): void {
    const { name, directive, children, rows } = node;
    const words = this.wordsOf(node, outer);
    if (typeof words === 'string') return this.takeOut(node, words);
    if (!words.length) return;
    const line = words
      .map((word) =>
        quoted(word.replace(/\$(?:\{(server_(?:port|addr))\}|(server_(?:port|addr))\b)/g, '${verify_$1$2}')),
      )
      .join(' ');
    if (!children && !rows) return this.copy.add(`${line};`, directive);
    this.copy.add(`${line} {`, directive);
    if (!outer.length) this.open(node);
    for (const row of rows ?? []) this.row(row, node);
    for (const child of children ?? []) this.write(child, [...outer, node]);
    if (name === 'server' && !this.isStream && !childrenNamed(node, 'listen').length)
      this.write({ name: 'listen', args: ['80'], directive }, [...outer, node]);
    if (!outer.length) this.close();
    this.copy.add('}', directive);
  }

  private row({ name, args, directive, missing, rows }: Node, table: Node): void {
    if (missing || rows || name === 'include') return this.stage.remove(directive, 'missing');
    // In a `geo` block nginx asks DNS about nothing, and in no table does it open anything but an include.
    this.copy.add(`${[name, ...args].map(quoted).join(' ')};`, table.directive);
  }

  private takeOut({ name, directive }: Node, reason: Reason): void {
    this.stage.remove(directive, reason);
    if (reason === 'unknown') this.result.strangers.push({ directive, keywordAlone: `${quoted(name)};\n` });
  }

  private open(top: Node): void {
    const { build, undefinedVariables } = this.setting;
    const kind = top.name;
    const lines = [
      `map_hash_bucket_size 256; map_hash_max_size 65536; variables_hash_bucket_size 256; variables_hash_max_size 8192;`,
      ...undefinedVariables.map((name) => `map "" $${name} { default ""; }`),
      ...(this.takesHeader
        ? [`set_real_ip_from ${LOOPBACK};${kind === 'http' ? ' real_ip_header proxy_protocol;' : ''}`]
        : []),
    ];
    // The certificate may well be in an include that is missing.
    if (
      withRows(top).some(({ missing }) => missing) &&
      !childrenNamed(top, 'ssl_certificate').length &&
      build.has(`--with-${kind}_ssl_module`)
    ) {
      const file = quoted(
        this.stage.text(this.stage.authority.issue(['missing.invalid']).pem + this.stage.authority.key),
      );
      lines.push(`ssl_certificate ${file}; ssl_certificate_key ${file};`);
    }
    if (kind === 'http') {
      const modules = ['proxy', 'fastcgi', 'uwsgi', 'scgi'].filter((one) => !build.has(`--without-http_${one}_module`));
      lines.push(
        'access_log off; server_names_hash_bucket_size 256; server_names_hash_max_size 65536; types_hash_bucket_size 256;',
        'proxy_headers_hash_bucket_size 256;',
        ...['client_body', ...modules].map(
          (one) => `${one}_temp_path ${quoted(posix.join(this.stage.sandbox.folder, one))};`,
        ),
      );
    }
    for (const line of lines) this.copy.add(line);
  }

  /** The variables that tell where the client connected must tell of the real address. */
  private close(): void {
    const doors = [...this.stage.doors.values()].flatMap((door) =>
      typeof door.at === 'string' ? [] : [{ door, mark: door.at.mark }],
    );
    const ports = doors.map(({ door, mark }) => `${mark} ${portOf(door)};`);
    const addresses = doors.map(({ door, mark }) => `${mark} ${localAddressOf(door, LOOPBACK)};`);
    this.copy.add(`map $server_port $verify_server_port { ${ports.join(' ')} }`);
    this.copy.add(`map $server_port $verify_server_addr { ${addresses.join(' ')} }`);
    for (const line of this.passes.definitions) this.copy.add(line);
  }

  /** What stands for the directive, or why nothing does. */
  private wordsOf(node: Node, outer: readonly Node[]): readonly string[] | Reason {
    const { name, args, directive } = node;
    const [first = '', ...rest] = args;
    const parent = outer.at(-1);
    if (node.missing) return 'missing';
    if (HANDLERS.test(name) && /^(location|if)$/.test(parent?.name ?? '')) {
      this.stage.remove(directive, 'code');
      return ['proxy_pass', this.passes.standInFor(node)];
    }
    if (!KEPT.test(name)) return reasonAgainst(name, OBJECTIONS);
    if (name === 'listen' && placeholderIn(args)) return 'unset';

    if (name === 'listen') return this.listen(node, outer);
    if (name === 'server' && !node.children)
      return [
        name,
        `${LOOPBACK}:${this.stage.upstream(addressOf(first, 80)).mark}`,
        ...rest.filter((word) => /^(weight=|max_fails=|fail_timeout=|backup$|down$)/.test(word)),
      ];
    if (
      name === 'server' &&
      childrenNamed(node, 'listen').length &&
      childrenNamed(node, 'listen').every((one) => one.args.includes('quic'))
    )
      return 'quic';
    if (name === 'proxy_pass' || name === 'grpc_pass') return [name, this.passes.redirect(node), ...rest];
    if (name === 'proxy_redirect') return [name, this.passes.renamed(first), ...rest];
    if (name.endsWith('ssl_certificate')) return [name, this.stage.certificate(first)];
    if (name.endsWith('ssl_certificate_key')) return [name, this.stage.text(this.stage.authority.key)];
    if (/^ssl_(client|trusted)_certificate$/.test(name)) return [name, this.stage.authorities()];
    if (name === 'auth_basic_user_file') return [name, this.stage.text(this.stage.read(first) ?? STAND_IN_USERS)];
    if (name === 'set_real_ip_from' && first !== 'unix:' && !parseNetwork(first)) return 'network';
    if (name === 'http2' && !this.setting.build.isAtLeast('1.25.1')) return [];
    return [name, ...args];
  }

  private listen({ args: [written = '', ...given], directive }: Node, outer: readonly Node[]): string[] | Reason {
    if (given.includes('quic')) return 'quic';
    const address = addressOf(written.replace(/^(\*:)?(\d+)(-\d+)?$/, '0.0.0.0:$2').replace(/^\*$/, '0.0.0.0'), 80);
    const options = given.filter((word) => /^(default|default_server|ssl|http2|proxy_protocol|udp)$/.test(word));
    const nearest = (name: string): string | undefined =>
      outer.flatMap((one) => childrenNamed(one, name)).at(-1)?.args[0];
    // Before 1.25.1, HTTP/2 is an option of the port.
    if (nearest('http2') === 'on' && options.includes('ssl') && !this.setting.build.isAtLeast('1.25.1'))
      options.push('http2');
    const door = this.stage.door(address, options.includes('udp'), directive);
    const adds = this.takesHeader && address.kind === 'inet' && !door.udp;
    door.tls ||= options.includes('ssl') || nearest('ssl') === 'on';
    door.clearHttp2 ||= options.includes('http2');
    if (adds || options.includes('proxy_protocol')) door.proxyProtocol = adds ? 'added' : 'own';
    const place = typeof door.at === 'string' ? `unix:${door.at}` : `${LOOPBACK}:${door.at.mark}`;
    return ['listen', place, ...new Set(options), ...(adds ? ['proxy_protocol'] : [])];
  }
}
