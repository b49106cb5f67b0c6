// The files that the configuration names, as a pod's volumes. They are referred to, and never copied in.
import { posix } from 'node:path';
import { Names } from '../../envoy/names.js';
import type { Settings } from '../../envoy/resources.js';
import type { FlatProxy } from '../../model/proxy.js';
import { DEPLOY } from '../../report/catalogue/deploy.js';
import type { Notice } from '../../report/finding.js';
import type { RuntimeFile } from '../../report/ledger.js';
import { shellWord } from '../../report/words.js';
import { needsOf } from './container.js';

export interface Volumes {
  readonly volumes: Settings[];
  readonly mounts: Settings[];
  readonly notices: Notice[];
}

export function podVolumes(name: string, files: readonly RuntimeFile[], model: FlatProxy): Volumes {
  const result: Volumes = { volumes: [], mounts: [], notices: [] };
  const needs = needsOf(files, model);

  // Each file is mounted alone, so that it hides nothing of the image's folder.
  const keys = new Names();
  const supplied = needs
    .filter(({ isFolder }) => !isFolder)
    .map((need) => ({ ...need, key: keys.take(need.inside.split('/').slice(-2).join('-').replace(/^-/, '')) }));
  if (supplied.length) {
    const secret = `${name}-files`;
    const sources = supplied.map(({ key, path }) => `--from-file=${shellWord(`${key}=${path}`)}`);
    result.volumes.push({ name: secret, secret: { secretName: secret } });
    for (const { inside, key } of supplied)
      result.mounts.push({ name: secret, mountPath: inside, subPath: key, readOnly: true });
    result.notices.push(DEPLOY.provideInCluster(`kubectl create secret generic ${secret} ${sources.join(' ')}`));
  }

  const counts = new Map<string, number>();
  for (const { inside, purpose, isFolder } of needs) {
    if (!isFolder || inside === '/tmp') continue;
    const count = (counts.get(purpose) ?? 0) + 1;
    counts.set(purpose, count);
    const volume = `${name}-${purpose}${count > 1 ? `-${count}` : ''}`;
    const readOnly = purpose === 'content' || undefined;
    const source = readOnly ? { persistentVolumeClaim: { claimName: volume, readOnly } } : { emptyDir: {} };
    result.volumes.push({ name: volume, ...source });
    result.mounts.push({ name: volume, mountPath: inside, readOnly });
    if (readOnly) result.notices.push(DEPLOY.claim(volume, inside));
    if (purpose === 'log') result.notices.push(DEPLOY.logInPod(posix.join(inside, '/')));
  }
  return result;
}
