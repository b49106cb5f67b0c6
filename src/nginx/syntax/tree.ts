// Files to one tree of directives, with includes put in their place.
import { posix } from 'node:path';
import picomatch from 'picomatch';
import { fileParser, type Statement } from '../../../grammars/nginx/file.js';
import { InputError } from '../../input/error.js';
import { isGlob } from '../../input/glob.js';
import { checkLimit } from '../../input/limits.js';
import type { Reading } from '../../input/reading.js';
import type { SourceFile } from '../../input/workspace.js';
import { entryOf } from '../../model/collections.js';
import type { Directive } from '../../model/directive.js';
import { NGINX_FILES } from '../../report/catalogue/nginx-files.js';
import { splitDump, type DumpedFile } from './dump.js';
import { endLonePlaceholders, fillPlaceholders, placeholderIn } from './placeholders.js';
import { mayHoldSecret, secretsIn } from './secrets.js';
import { stockFile } from './stock.js';

export interface Node {
  readonly name: string;
  readonly args: readonly string[];
  readonly directive: Directive;
  /** Of a block of directives. */
  readonly children?: readonly Node[];
  /** Of a table such as `map`. Their directive is the table's, unless they stand for a missing include. */
  readonly rows?: readonly Node[];
  /** An include whose file is not there. */
  readonly missing?: boolean;
}

interface Text extends SourceFile {
  readonly linesBefore?: number;
}

interface Place {
  readonly source: Text;
  /** The files that are being read, outermost first. */
  readonly chain: readonly string[];
  readonly within?: Directive;
  readonly depth: number;
  /** Stands for everything here: the table that these are rows of, or the include of an assumed file. */
  readonly owner?: Directive;
}

const TABLES = /^(map|geo|geoip2|types|split_clients|charset_map|match)$/;
const identity = ({ file, linesBefore }: Text): string => `${file}:${linesBefore ?? 0}`;

export function readTree(reading: Reading): Node[] {
  return reading.sources.flatMap((source) => new TreeReader(reading, source).read());
}

class TreeReader {
  private readonly parse = fileParser();
  private readonly parsed = new Map<string, readonly Statement[]>();
  private readonly dump?: readonly DumpedFile[];
  private count = 0;

  constructor(
    private readonly reading: Reading,
    private readonly main: SourceFile,
  ) {
    this.dump = splitDump(main.text);
  }

  read(): Node[] {
    const source = this.dump?.[0] ? { ...this.dump[0], file: this.main.file } : this.main;
    return this.file({ source, chain: [identity(source)], depth: 0 });
  }

  private file(place: Place): Node[] {
    const statements = entryOf(this.parsed, identity(place.source), () => this.statementsOf(place.source));
    return this.nodes(statements, place);
  }

  private statementsOf({ file, text, linesBefore = 0 }: Text): readonly Statement[] {
    const result = this.parse(endLonePlaceholders(fillPlaceholders(text, this.reading.env)));
    if ('statements' in result) return result.statements;
    const { reason, line, column } = result.problem;
    throw new InputError(reason, { file, line: line + linesBefore, column });
  }

  private nodes(statements: readonly Statement[], place: Place): Node[] {
    const nodes: Node[] = [];
    for (const statement of statements) {
      const { name, args, block } = statement;
      const directive = place.owner ?? this.enter(statement, place);
      checkLimit('directives', ++this.count, directive);
      if (block) nodes.push(this.block({ name, args, directive }, block, place));
      else if (name !== 'include' || args.length !== 1) nodes.push({ name, args, directive });
      else for (const node of this.include({ name, args, directive }, statement, place)) nodes.push(node);
    }
    return nodes;
  }

  private block({ name, args, directive }: Node, statements: readonly Statement[], place: Place): Node {
    const { source, chain, depth, owner } = place;
    const isTable = TABLES.test(name);
    checkLimit('nesting', depth + 1, directive);
    const inner = { source, chain, depth: depth + 1, within: directive, owner: isTable ? directive : owner };
    const nodes = this.nodes(statements, inner).slice();
    return isTable ? { name, args, directive, rows: nodes } : { name, args, directive, children: nodes };
  }

  private enter(statement: Statement, { source, within }: Place): Directive {
    const { ledger } = this.reading;
    const { name, args } = statement;
    let text = statement.written;
    if (mayHoldSecret(text)) {
      for (const secret of secretsIn(name, args, statement.block?.map((row) => row.name) ?? [])) {
        ledger.secrets.add(secret);
        text = text.replaceAll(secret, '***');
      }
    }
    const line = statement.line + (source.linesBefore ?? 0);
    return ledger.enter({ file: source.file, line, column: statement.column, name, text }, within);
  }

  private include(node: Node, statement: Statement, place: Place): Node[] {
    const { ledger } = this.reading;
    const [named = ''] = node.args;
    const sources = this.find(named, node.directive);
    if (!sources) return this.absent(node, named, statement, place);
    if (!place.owner && sources.length) ledger.carry([node.directive]);
    else if (!place.owner) ledger.note([node.directive], NGINX_FILES.emptyGlob());
    return sources.flatMap((source) => {
      if (typeof source === 'string') return this.absent(node, source, statement, place);
      if (place.chain.includes(identity(source))) {
        throw new InputError(`"${named}" includes itself, directly or through other files`, node.directive);
      }
      checkLimit('includeDepth', place.chain.length, node.directive);
      return this.file({ ...place, source, chain: [...place.chain, identity(source)] });
    });
  }

  private absent(node: Node, named: string, statement: Statement, place: Place): Node[] {
    const { ledger } = this.reading;
    const placeholder = placeholderIn([named]);
    if (isGlob(named) && !placeholder) {
      ledger.notice(NGINX_FILES.absentFolder(named), node.directive);
      if (!place.owner) ledger.note([node.directive], NGINX_FILES.emptyGlob());
      return [];
    }
    const text = stockFile(named);
    if (text !== undefined) {
      ledger.notice(NGINX_FILES.assumed(named), node.directive);
      return this.file({ ...place, source: { file: `stock:${named}`, text }, owner: node.directive });
    }
    const directive = place.owner ? this.enter(statement, place) : node.directive;
    ledger.note([directive], NGINX_FILES.missingInclude(named, placeholder));
    return ledger.isWaived(directive) ? [] : [{ ...node, directive, missing: true }];
  }

  /** Undefined if the file, or the folder of a glob, is not there. A match that cannot be read is given by its name. */
  private find(named: string, origin: Directive): readonly (Text | string)[] | undefined {
    const { workspace } = this.reading;
    if (this.dump?.[0]) {
      const path = posix.resolve('/', posix.dirname(this.dump[0].path), named);
      const fits = isGlob(named) ? picomatch(path, { nobrace: true, noextglob: true, noglobstar: true }) : undefined;
      const found = this.dump
        .filter((one) => fits?.(posix.resolve('/', one.path)) ?? posix.resolve('/', one.path) === path)
        .sort((a, b) => (a.path < b.path ? -1 : 1))
        .map((one) => ({ ...one, file: this.main.file }));
      if (found.length || fits) return found;
    }
    const { names, folderExists } = isGlob(named) ? workspace.glob(named) : { names: [named], folderExists: false };
    const sources = names.flatMap((name) => workspace.include(name, origin) ?? (folderExists ? name : []));
    return sources.length || folderExists ? sources : undefined;
  }
}

export function everyNode(nodes: readonly Node[], found: Node[] = []): Node[] {
  for (const node of nodes) {
    found.push(node);
    if (node.children) everyNode(node.children, found);
  }
  return found;
}
