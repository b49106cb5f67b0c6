// Writes files so that a reader, or whoever looks after a failure or a kill, finds the old content or the new, whole.
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError } from '../input/error.js';

/** A text, or its pieces in order. */
export type Text = string | Iterable<string>;

export interface OutputFile<Content extends Text = string> {
  readonly path: string;
  readonly content: Content;
  /** Left out: that of the file that it replaces, or else what the umask allows. */
  readonly mode?: number;
}

export interface WriteOptions {
  /** The files that were read. None is ever replaced, under whichever name or link. */
  readonly inputs?: Iterable<string>;
  /**
   * For bulk writes: a folder on the same file system, where the content waits instead of beside its target. It is then
   * not flushed to the disk, which only a power cut would show.
   */
  readonly staging?: string;
}

interface Target extends OutputFile<Text> {
  /** With links followed, so that a link stays one. */
  readonly real: string;
  readonly old?: fs.Stats;
}

const CAUSES: Readonly<Record<string, string>> = {
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'part of the path is not a folder',
  EEXIST: 'part of the path is not a folder',
};

/** Makes missing folders. Nothing is replaced until all content is written out; then the files appear in order. */
export function writeFiles(files: readonly OutputFile<Text>[], { inputs = [], staging }: WriteOptions = {}): void {
  const targets = files.map((file) => attempt(file, () => locate(file)));
  refuseClashes(targets, inputs);
  const staged = new Map<Target, string>();
  try {
    for (const target of targets.filter(({ old }) => !old || old.isFile())) {
      const temporary = join(staging ?? dirname(target.real), `.envoy-migrate-${randomUUID()}.tmp`);
      staged.set(target, temporary);
      attempt(target, () => stage(target, temporary, staging === undefined));
    }
    for (const target of targets) {
      const temporary = staged.get(target);
      // A pipe or a device, such as /dev/stdout, cannot be replaced.
      attempt(target, () =>
        temporary
          ? fs.renameSync(temporary, target.real)
          : fs.writeFileSync(target.path, [...piecesOf(target.content)].join('')),
      );
      staged.delete(target);
    }
  } finally {
    for (const temporary of staged.values()) if (fs.existsSync(temporary)) fs.rmSync(temporary);
  }
}

/** The absolute path with links followed, as far as it exists. */
export function realPath(path: string): string {
  const absolute = resolve(path);
  return fs.existsSync(absolute) ? fs.realpathSync(absolute) : join(realPath(dirname(absolute)), basename(absolute));
}

const piecesOf = (text: Text): Iterable<string> => (typeof text === 'string' ? [text] : text);

function locate(file: OutputFile<Text>): Target {
  if (!file.path) throw new InputError('the name of an output is empty');
  const old = fs.statSync(file.path, { throwIfNoEntry: false });
  if (old?.isDirectory() || /[/\\]$/.test(file.path))
    throw new InputError('cannot write here: it is a folder', { file: file.path });
  return { ...file, old, real: !old || old.isFile() ? realPath(file.path) : file.path };
}

function refuseClashes(targets: readonly Target[], inputs: Iterable<string>): void {
  const identity = ({ dev, ino }: fs.Stats): string => `${dev}:${ino}`;
  const present = targets.some(({ old }) => old) ? [...inputs].filter((input) => fs.existsSync(input)) : [];
  const read = new Set(present.map((input) => identity(fs.statSync(input))));
  const taken = new Set<string>();
  for (const { path, real, old } of targets) {
    if (old && !old.isFile()) continue;
    if (old && read.has(identity(old)))
      throw new InputError('this is one of the inputs, and is never written over', { file: path });
    if (taken.has(real)) throw new InputError('two outputs would be written to this one file', { file: path });
    taken.add(real);
  }
}

function stage({ real, content, mode, old }: Target, temporary: string, flush: boolean): void {
  fs.mkdirSync(dirname(real), { recursive: true });
  const wanted = mode ?? (old && old.mode & 0o777);
  const descriptor = fs.openSync(temporary, 'wx', wanted);
  try {
    if (wanted !== undefined) fs.fchmodSync(descriptor, wanted);
    // Envoy's user must still be able to read a file that root replaces.
    if (old && process.getuid?.() === 0) fs.fchownSync(descriptor, old.uid, old.gid);
    for (const piece of piecesOf(content)) fs.writeFileSync(descriptor, piece);
    if (flush) fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

function attempt<Result>({ path }: OutputFile<Text>, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (code === undefined || syscall === undefined) throw error;
    throw new InputError(`cannot write here: ${CAUSES[code] ?? code}`, { file: path });
  }
}
