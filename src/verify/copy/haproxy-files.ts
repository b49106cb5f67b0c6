// Stand-ins for the files that the lines of an HAProxy configuration name.
import { posix } from 'node:path';
import { parseNetwork } from '../../model/network.js';
import type { Stage } from './stage.js';

const BY_ADDRESS = /^(src|dst|(\w+\.)?s?hdr_ip|\w+_(src|dst))(\(.*\))?$/;

/** HAProxy asks DNS about any pattern for an address that is not one. */
const isAddress = (pattern: string): boolean => parseNetwork(pattern) !== undefined || /^[\d./]+$/.test(pattern);

function patternFile(named: string, ofAddresses: boolean, stage: Stage): string {
  const rows = (stage.read(named.replace(/^(opt|virt)@/, '')) ?? '').split('\n');
  const kept = rows.filter((row) => !ofAddresses || isAddress(row.trim().split(/\s/)[0] ?? ''));
  // The name keeps apart two maps that start out alike.
  return stage.text(`# ${JSON.stringify(named)}\n${kept.join('\n')}\n`);
}

/** The arguments of any line, with pattern files, maps and pages replaced, and host names gone from tests on addresses. */
export function withStandInFiles(key: string, args: readonly string[], stage: Stage): string[] {
  let ofAddresses = false;
  return args.flatMap((word, at) => {
    const before = args[at - 1] ?? '';
    const startsTest = /^!*\{$/.test(before) || (key === 'acl' && at === 1);
    if (startsTest || word === '}') ofAddresses = BY_ADDRESS.test(word) || /,ipmask\([^)]*\)$/.test(word);
    if (before === '-m') ofAddresses = word === 'ip';
    if (before === '-f') return patternFile(word, ofAddresses, stage);
    if (/^(lf-|error)?file$/.test(before) && /^http-(error|.* (return|deny|tarpit))$/.test(key))
      return stage.text(stage.read(word) ?? (before === 'errorfile' ? 'HTTP/1.0 500 Missing\r\n\r\n' : '\n'));
    if (ofAddresses && !startsTest && !/^-/.test(word) && !/^-[mu]$/.test(before) && !isAddress(word)) {
      stage.remove(undefined, 'network', `the host name ${word} in an ACL`);
      return [];
    }
    return word.replace(
      /(?<=,)(map(?:_\w+)?)\(([^,)]+)/g,
      (_, map: string, file: string) => `${map}(${patternFile(file, map.startsWith('map_ip'), stage)}`,
    );
  });
}

export const changedFile = (named: string, stage: Stage): string => patternFile(named, false, stage);

/** One stand-in, or for a folder one for each certificate in it. */
export function certificatesAt(named: string, base: string, stage: Stage): string[] {
  const path = posix.isAbsolute(named) ? named : posix.join(base, named);
  const inside = stage.workspace.list(path)?.filter((name) => !/^\.|\.(key|ocsp|issuer|sctl)$/.test(name));
  return (inside?.length ? inside.map((name) => posix.join(path, name)) : [path]).map((one) => stage.certificate(one));
}

export function certificateList(named: string, base: string, stage: Stage): string {
  const rows = (stage.read(named) ?? named).split('\n').flatMap((row) => {
    const [, file, options = '', filters] = /^\s*([^\s#]+)\s*(?:\[(.*)\])?([^#]*)/.exec(row) ?? [];
    const kept = [
      ...(options.match(/\b(alpn|verify|ssl-m(in|ax)-ver) \S+/g) ?? []),
      ...(/\bca-file /.test(options) ? [`ca-file ${stage.authorities()}`] : []),
    ];
    return (file ? certificatesAt(file, base, stage) : []).map(
      (one) => `${one} ${kept.length ? `[${kept.join(' ')}]` : ''} ${filters}`,
    );
  });
  return stage.text(`${rows.join('\n')}\n`);
}
