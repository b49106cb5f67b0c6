import { posix } from 'node:path';
import { decode } from './decode.js';
import type { FileSystem } from './files.js';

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

/** Finds, on this machine, the files that a configuration names by their paths on its own. */
export class Workspace {
  /** Every file that was read, in order, with its text. */
  readonly read = new Map<string, string>();

  constructor(
    private readonly files: FileSystem,
    /** The folder of the main file. */
    private readonly home: string,
    private readonly whereabouts: Whereabouts,
  ) {}

  /** Takes in a file whose content the caller already has. */
  admit(file: string, content: Uint8Array | string): SourceFile {
    const text = decode(content);
    this.read.set(file, text);
    return { file, text };
  }

  /** A file that the configuration names. A relative name starts from the main file's folder. */
  open(named: string): SourceFile | undefined {
    for (const file of this.candidates(named)) {
      const content = this.files.read(file);
      if (content !== undefined) return this.admit(file, content);
    }
    return undefined;
  }

  /** The sorted names in a folder that the configuration names. */
  list(named: string): string[] | undefined {
    for (const folder of this.candidates(named)) {
      const names = this.files.list(folder);
      if (names) return [...names].sort();
    }
    return undefined;
  }

  private candidates(named: string): string[] {
    const mapped = Object.entries(this.whereabouts.mapPaths ?? {})
      .filter(([from]) => posix.join(named, '/').startsWith(posix.join(from, '/')))
      .sort(([a], [b]) => b.length - a.length)
      .map(([from, to]) => posix.join(to, posix.relative(from, named)));
    if (mapped.length) return mapped;
    if (!posix.isAbsolute(named)) return [posix.join(this.home, named)];
    return this.whereabouts.root === undefined ? [named] : [posix.join(this.whereabouts.root, named)];
  }
}
