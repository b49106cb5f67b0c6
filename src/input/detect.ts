import { InputError } from './error.js';
import type { SourceFile } from './workspace.js';

export type SourceKind = 'haproxy' | 'nginx';

export function detectSource({ file, text }: SourceFile): SourceKind {
  if (/^[ \t]*(global|defaults|frontend|backend|listen)\b[^;{\n]*$/m.test(text)) return 'haproxy';
  if (/[;{]/.test(text)) return 'nginx';
  throw new InputError('this is neither an HAProxy nor an nginx configuration; if it is one, say which with --from', {
    file,
  });
}
