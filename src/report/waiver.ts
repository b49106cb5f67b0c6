import { posix } from 'node:path';
import type { Directive } from '../model/directive.js';
import { maskShapes } from './secret-shapes.js';

/** Accepts the loss of the directives that it covers. */
export interface Waiver {
  /** As the user wrote it. */
  readonly label: string;
  readonly reason?: string;
  /** `surroundings` gives the lines that name the sections and blocks around the directive. */
  covers(directive: Directive, surroundings: () => readonly Directive[]): boolean;
  /** False if it may be there for another configuration, and so is not stale when it covers nothing in this one. */
  isMeantFor?(filesRead: readonly string[]): boolean;
}

/** A name of several words, such as `http-request lua.gate`, also goes by its first words or by its last. */
const isCalled = ({ name }: Directive, wanted: string): boolean =>
  name === wanted || name.startsWith(`${wanted} `) || name.endsWith(` ${wanted}`);

/** Reads `FILE:LINE[:COLUMN]`, or a directive's name. */
export function parseWaiver(label: string): Waiver {
  const [, file, line, column] = /^(.+?):(\d+)(?::(\d+))?$/.exec(label) ?? [];
  if (file === undefined) return { label, covers: (directive) => isCalled(directive, label) };
  const path = file === '-' ? 'stdin' : posix.normalize(file);
  return {
    label,
    covers: (directive) =>
      directive.line === Number(line) &&
      (column === undefined || directive.column === Number(column)) &&
      (directive.file.endsWith(`/${path}`) || posix.resolve(directive.file) === posix.resolve(path)),
  };
}

/** Names a directive by what it says, so that it holds when lines move. */
export interface WaiverRule {
  /** A directive's name, or its whole text. */
  readonly directive: string;
  readonly file?: string;
  /** The header of a section or block around it, or the `server_name` of its nginx server. */
  readonly in?: string;
  readonly reason: string;
}

/** Spacing, quotes and a closing `;` or `{` do not count, and a secret may be written out or masked. */
const gist = (text: string): string =>
  maskShapes(text)
    .replace(/["']/g, '')
    .replace(/\s+/g, ' ')
    .trim()
    .replace(/ ?[;{]$/, '');

export function ruleLabel(rule: WaiverRule): string {
  return [gist(rule.directive), rule.in && `in ${rule.in}`, rule.file && `of ${rule.file}`].filter(Boolean).join(' ');
}

/** `isFile` says whether a file of the report is the rule's file. */
export function followingWaiver(rule: WaiverRule, isFile: (file: string) => boolean): Waiver {
  const wanted = gist(rule.directive);
  const [keyword = ''] = wanted.split(' ');
  const section = rule.in === undefined ? undefined : gist(rule.in).split(' ');
  const isSection = ({ name, text }: Directive): boolean => {
    const words = gist(text).split(' ');
    if (name === 'server_name') return section?.[0] === name && section.every((word) => words.includes(word));
    return section?.every((word, at) => word === words[at]) ?? false;
  };
  return {
    label: ruleLabel(rule),
    reason: rule.reason,
    covers: (directive, surroundings) =>
      (isCalled(directive, wanted) || (directive.text.includes(keyword) && gist(directive.text) === wanted)) &&
      (rule.file === undefined || isFile(directive.file)) &&
      (section === undefined || surroundings().some(isSection)),
  };
}
