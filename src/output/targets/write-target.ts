import { writeFiles, type WriteOptions } from '../write.js';
import { composeFiles } from './compose.js';
import type { Subject } from './files.js';
import { kubernetesFiles } from './kubernetes.js';
import { systemdFiles } from './systemd.js';
import { updateXds } from './xds-update.js';

const FILES = { kubernetes: kubernetesFiles, compose: composeFiles, systemd: systemdFiles } as const;

/** Writes the target's folder, and returns what the user must know of that. */
export async function writeTarget(subject: Subject, options: WriteOptions): Promise<string[]> {
  const { kind } = subject.target;
  if (kind === 'xds') return updateXds(subject, options);
  writeFiles(FILES[kind](subject), options);
  return [];
}
