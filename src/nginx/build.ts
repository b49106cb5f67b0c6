// The tree of directives to scopes of settings. Whatever cannot be read gets its verdict here.
import { suggest } from '../input/spelling.js';
import { NGINX_FILES } from '../report/catalogue/nginx-files.js';
import type { Finding } from '../report/finding.js';
import type { Ledger } from '../report/ledger.js';
import { Keywords } from './directives.js';
import { Wrong, type Context, type Keyword, type Role } from './keyword.js';
import { Scope } from './scope.js';
import { everyNode, type Node } from './syntax/tree.js';
import { roleByName } from './unread.js';
import type { Names } from './variables/names.js';

const ADDRESS = /^(unix:|\[|[\w.-]+:\d+$|[\w-]+(\.[\w-]+)+$)/;

export function buildScopes(nodes: readonly Node[], names: Names, ledger: Ledger): Scope {
  return new Builder(names, ledger).main(nodes);
}

class Builder {
  private readonly keywords = new Keywords();

  constructor(
    private readonly names: Names,
    private readonly ledger: Ledger,
  ) {}

  /** A site file, or a snippet from inside a server, gets the blocks that would stand around it. */
  main(nodes: readonly Node[]): Scope {
    const main = new Scope('main', this.ledger);
    const isWhole = nodes.some(({ name, children }) => children && (name === 'http' || name === 'stream'));
    const isStray = ({ name }: Node): boolean =>
      isWhole ? name === 'server' || name === 'upstream' : !this.keywords.find(name, 'main');
    const stray = nodes.filter((node) => isStray(node) || (node.missing && !isWhole));
    const strays = new Set(stray);
    for (const node of nodes) if (!strays.has(node)) this.read(node, main);
    if (!stray[0]) return main;

    const has = (name: string, among: readonly Node[] = []): boolean => among.some((node) => node.name === name);
    const isSnippet = !has('server', stray) && (has('location', stray) || has('listen', stray));
    const isStream = stray.some((node) => node.name === 'server' && has('proxy_pass', node.children));
    const top = this.implicit(isStream ? 'stream' : 'http', main, stray[0]);
    const server = isSnippet ? this.implicit('server', top, stray[0]) : undefined;
    for (const node of stray) {
      this.read(node, server && (node.missing || this.keywords.find(node.name, 'server')) ? server : top);
    }
    return main;
  }

  private implicit(name: 'http' | 'stream' | 'server', outer: Scope, first: Node): Scope {
    const keyword = this.keywords.find(name, outer.context);
    const existing = keyword && outer.written(keyword)[0]?.scope;
    if (existing) return existing;
    const scope = new Scope(name, this.ledger, outer);
    // It is in no file, so the ledger does not know it and gives it no verdict.
    const directive = { ...first.directive, name, text: name };
    if (keyword) outer.add({ keyword, meaning: [], node: { name, args: [], directive }, directive, scope });
    return scope;
  }

  private read(node: Node, scope: Scope): void {
    if (node.missing)
      return scope.add({ role: isInServer(scope) ? 'script' : 'guard', node, directive: node.directive });
    const keyword = this.keywords.find(node.name, scope.context);
    if (keyword) return this.readKnown(node, keyword, scope);

    if (/^(stream)?upstream$/i.test(scope.context) && ADDRESS.test(node.name)) {
      this.ledger.notice(NGINX_FILES.serverWordMissing(), node.directive);
      return this.read({ ...node, name: 'server', args: [node.name, ...node.args] }, scope);
    }
    const elsewhere = this.keywords.find(node.name);
    if (elsewhere) return this.lose(node, scope, NGINX_FILES.wrong('it is not allowed in this block'), elsewhere.role);
    const placeholder = this.names.unsetIn([node.name]);
    if (placeholder) return this.lose(node, scope, NGINX_FILES.unsetPlaceholder(placeholder), 'script');
    const meant = suggest(node.name, this.keywords.names());
    const role = roleByName(node.name) ?? (meant && this.keywords.find(meant)?.role);
    this.lose(node, scope, NGINX_FILES.unknown(node.name, meant), role || undefined);
  }

  private readKnown(node: Node, keyword: Keyword, scope: Scope): void {
    const { directive } = node;
    const placeholder = keyword.computed || keyword.inert ? undefined : this.names.unsetIn(node.args);
    if (placeholder) return this.lose(node, scope, NGINX_FILES.unsetPlaceholder(placeholder), keyword.role);
    let meaning: unknown;
    try {
      if (!keyword.inert && !keyword.opens !== !node.children) {
        throw new Wrong(keyword.opens ? 'it needs a block' : 'it takes no block');
      }
      meaning = keyword.read(node.args, node);
    } catch (error) {
      if (!(error instanceof Wrong)) throw error;
      return this.lose(node, scope, NGINX_FILES.wrong(error.message), keyword.role);
    }
    const finding = keyword.inert ? keyword.finding?.(meaning) : undefined;
    if (finding) return this.lose(node, scope, finding, keyword.role);

    const inner = keyword.opens && new Scope(keyword.opens(scope.context), this.ledger, scope, directive, meaning);
    scope.add({ keyword, meaning, node, directive, scope: inner });
    if (inner) for (const child of node.children ?? []) this.read(child, inner);
  }

  private lose(node: Node, scope: Scope, finding: Finding, role?: Role): void {
    const { directive } = node;
    this.ledger.note([directive], finding);
    scope.lost.push(node);
    for (const inner of everyNode(node.children ?? [])) {
      this.ledger.note(
        [inner.directive],
        finding.verdict === 'not-needed' ? finding : NGINX_FILES.insideLost(directive),
      );
    }
    // Waiving a handler only accepts the 503: without it, its location would serve files.
    if (!role || (role !== 'handler' && this.ledger.isWaived(directive))) return;
    const off = node.args[0] === 'off';
    scope.add({ role: role === 'script' && !isInServer(scope) ? 'guard' : role, node, directive, off });
  }
}

const IN_SERVER: readonly Context[] = ['server', 'location', 'serverIf', 'locationIf'];
const isInServer = (scope: Scope): boolean => IN_SERVER.includes(scope.context);
