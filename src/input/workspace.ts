import { posix } from 'node:path';
import { INPUT } from '../report/catalogue/input.js';
import { decode } from './decode.js';
import { InputError, type Position } from './error.js';
import { excerptOf } from './excerpt.js';
import type { FileSystem } from './files.js';
import { expandGlob, fixedFolder } from './glob.js';
import { checkLimit, countWords } from './limits.js';
import { tidy, type Warn } from './tidy.js';

export interface SourceFile {
  /** Opens from the working folder. */
  readonly file: string;
  readonly text: string;
}

export interface Whereabouts {
  /** The folder that stands for `/` of the source's machine. */
  readonly root?: string;
  /** Folders or files of the source's machine, each with its place here. */
  readonly mapPaths?: Readonly<Record<string, string>>;
}

export interface Globbed {
  /** In order, spelt as the pattern is. */
  readonly names: readonly string[];
  /** Whether the folder before the first wildcard is here. */
  readonly folderExists: boolean;
}

/** Finds, on this machine, the files that a configuration names by their paths on its own. */
export class Workspace {
  /** Every file that was read, in order, with its text. */
  readonly read = new Map<string, string>();
  private readonly tidied = new Set<string>();
  private opened = 0;
  private words = 0;
  private characters = 0;

  constructor(
    private readonly files: FileSystem,
    /** The folder of the main file. */
    private readonly home: string,
    private readonly whereabouts: Whereabouts,
    private readonly warn: Warn = () => undefined,
  ) {}

  /** Takes in a file of configuration whose content the caller already has. */
  admit(file: string, content: Uint8Array | string): SourceFile {
    this.tidied.delete(file);
    return this.asConfiguration(this.take(file, content));
  }

  /** As `open`, for a file of configuration: what a web page did to it is undone, and a template is refused. */
  include(named: string, where?: Position): SourceFile | undefined {
    const source = this.open(named, where);
    return source && this.asConfiguration(source);
  }

  /** Does the work, and adds the offending line to any error that it finds in a file that was read. */
  showingErrors<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      // A chain that no single limit bounds can still outgrow the stack, or the longest string.
      if (error instanceof RangeError && /call stack|string length/.test(error.message)) {
        const [file = ''] = this.read.keys();
        throw new InputError('values or rules are nested too deeply to be translated', { file }, 'limit');
      }
      if (error instanceof InputError && error.position?.line) {
        const text = this.read.get(error.position.file);
        error.excerpt ??= text && excerptOf(text, error.position.line, error.position.column);
      }
      throw error;
    }
  }

  /** A file of data that the configuration names at `where`. A relative name starts from the main file's folder. */
  open(named: string, where?: Position): SourceFile | undefined {
    for (const file of this.candidates(named).flatMap((one) => this.followed(one))) {
      const source = this.load(file);
      if (!source) continue;
      checkLimit('includes', ++this.opened, where ?? { file });
      checkLimit('totalBytes', (this.characters += source.text.length), where ?? { file });
      return source;
    }
    return undefined;
  }

  /** The sorted names in a folder that the configuration names. */
  list(named: string): string[] | undefined {
    for (const folder of this.candidates(named, true)) {
      const names = this.files.list(folder);
      if (names) return [...names].sort();
    }
    return undefined;
  }

  /** The files that a pattern with `*`, `?` or `[…]` names. Each can be given to `open`. */
  glob(pattern: string): Globbed {
    const names = expandGlob(pattern, (folder) => this.list(folder));
    return { names, folderExists: this.list(fixedFolder(pattern)) !== undefined };
  }

  private load(file: string): SourceFile | undefined {
    const text = this.read.get(file);
    if (text !== undefined) return { file, text };
    const content = this.files.read(file);
    return content === undefined ? undefined : this.take(file, content);
  }

  private take(file: string, content: Uint8Array | string): SourceFile {
    checkLimit('fileBytes', content.length, { file });
    const { text, guessedLines } = decode(content);
    const lines = guessedLines.length ? text.split('\n') : [];
    const line = guessedLines.find((number) => /^[^#\x80-\uffff]*[^\s -~]/.test(lines[number - 1] ?? ''));
    if (line) this.warn(INPUT.guessedEncoding(), { file, line });
    this.read.set(file, text);
    return { file, text };
  }

  private asConfiguration({ file, text: given }: SourceFile): SourceFile {
    if (this.tidied.has(file)) return { file, text: given };
    this.words = countWords(file, given, this.words);
    const text = tidy(file, given, this.warn);
    this.tidied.add(file);
    this.read.set(file, text);
    return { file, text };
  }

  private candidates(named: string, isFolder = false): string[] {
    const mapped = Object.entries(this.whereabouts.mapPaths ?? {})
      .filter(([from]) => posix.join(named, '/').startsWith(posix.join(from, '/')))
      .sort(([a], [b]) => b.length - a.length)
      .map(([from, to]) => posix.join(to, posix.relative(from, named)));
    if (mapped.length) return mapped;
    if (!posix.isAbsolute(named)) return this.homes().map((home) => posix.join(home, named));
    const { root } = this.whereabouts;
    const normal = posix.normalize(named);
    const copies = tailsOf(normal, isFolder).flatMap((tail) => this.homes().map((home) => posix.join(home, tail)));
    return [...copies, root === undefined ? normal : posix.join(root, normal)];
  }

  /** The links in a copy of sites-enabled still hold the paths of the source's machine. */
  private followed(file: string): string[] {
    const target = this.files.link?.(file);
    return target !== undefined && posix.isAbsolute(target) ? this.candidates(target) : [file];
  }

  /** A site file names its includes from the folder above its own, where nginx.conf is. */
  private homes(): string[] {
    return isSiteFolder(this.home) ? [this.home, posix.join(this.home, '..')] : [this.home];
  }
}

export const isSiteFolder = (folder: string): boolean =>
  /(^|\/)(sites-(available|enabled)|(conf|http|stream|vhosts?)\.d)\/?$/.test(folder);

const PROXY_FOLDER = /^(?:.*\/etc|\/usr\/local|\/opt)\/(?:bitnami\/|openresty\/)?(?:nginx|openresty|haproxy)(?:\/|$)/;

/**
 * Where an absolute path would be in a copy of the proxy's folder. Under another prefix it must keep a folder of its
 * own, since a bare file name fits by chance too easily.
 */
function tailsOf(path: string, isFolder: boolean): string[] {
  if (PROXY_FOLDER.test(path)) {
    const tail = path.replace(PROXY_FOLDER, '');
    return [...new Set([tail, tail.replace(/^conf(\/|$)/, '')])];
  }
  const pieces = path.split('/').filter(Boolean);
  return pieces.slice(0, isFolder ? undefined : -1).map((_, from) => pieces.slice(from).join('/'));
}
