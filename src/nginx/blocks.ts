// The blocks that hold the rest, and the settings of the process.
import type { ProcessSettings } from '../model/proxy.js';
import { keyword, number, word, words, type Context, type Keyword } from './keyword.js';
import type { Scope } from './scope.js';

const opening = (where: readonly Context[], opens: (outer: Context) => Context): Keyword =>
  keyword(where, words(0), { opens });

export const BLOCKS = {
  events: { ...opening(['main'], () => 'events'), support: 'not-needed' as const },
  http: opening(['main'], () => 'http'),
  stream: opening(['main'], () => 'stream'),
  server: opening(['http', 'stream'], (outer) => (outer === 'http' ? 'server' : 'streamServer')),
  // The tree has put the files in its place, so only a wrong one is ever read.
  include: keyword([], word, { role: 'guard' }),
};

const FOR_DEPLOYMENT = { support: 'not-needed', note: 'Used for the deployment files only.' } as const;

export const PROCESS = {
  user: keyword(['main'], words(1, 2), FOR_DEPLOYMENT),
  worker_processes: keyword(
    ['main'],
    (args, node) => (args[0] === 'auto' ? undefined : number(args, node)),
    FOR_DEPLOYMENT,
  ),
};

export function processSettings(main: Scope): ProcessSettings {
  const [user, group] = main.peek(PROCESS.user)[0]?.meaning ?? [];
  return { user, group, workers: main.peek(PROCESS.worker_processes)[0]?.meaning };
}
