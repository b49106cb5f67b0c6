// What a target needs of the bootstrap and says in the report, before any of its files is written.
import { posix } from 'node:path';
import type { Target } from '../../deployment-options.js';
import { withAdminSocket, withProbe } from '../../envoy/operation.js';
import { CANARY_KEY } from '../../envoy/operation-canary.js';
import type { Bootstrap } from '../../envoy/resources.js';
import { addressText } from '../../model/address.js';
import type { Placed } from '../../model/cutover/relocate.js';
import { inetAddresses } from '../../model/listeners.js';
import type { Address } from '../../model/pool.js';
import type { FlatProxy } from '../../model/proxy.js';
import { DEPLOY } from '../../report/catalogue/deploy.js';
import type { Ledger } from '../../report/ledger.js';
import { shellWord } from '../../report/words.js';
import { warnOfAddresses } from './container.js';
import { podVolumes } from './volumes.js';

/** The proxy as it is to run. */
export interface Plan {
  readonly model: FlatProxy;
  readonly placed: readonly Placed[];
  readonly target?: Target;
  readonly canary?: number;
}

export const RUNTIME_FOLDER = 'runtime';

/** Polling a path is the only way in which Envoy sees a link replaced, which is how Certbot renews. */
const POLLS_FILES_SINCE = '1.40';
const FIRST_PROBE_PORT = 19001;

export function probePort({ model }: Plan): number {
  const taken = new Set(model.listeners.flatMap(inetAddresses).map(({ port }) => port));
  let port = FIRST_PROBE_PORT;
  while (taken.has(port)) port++;
  return port;
}

export function prepareTarget(bootstrap: Bootstrap, plan: Plan, ledger: Ledger): Bootstrap {
  const { target, model } = plan;
  if (!target) return bootstrap;
  const files = [...ledger.runtimeFiles.values()];
  if (target.kind === 'xds') {
    if (files.some(({ purpose }) => purpose === 'certificate'))
      ledger.needsEnvoy(POLLS_FILES_SINCE, 'certificates that are read again when they change', []);
    return bootstrap;
  }
  if (target.kind !== 'systemd') warnOfAddresses(plan, target, ledger);
  if (target.kind !== 'kubernetes') {
    if (files.some(({ purpose }) => purpose !== 'content' && purpose !== 'socket'))
      ledger.notice(DEPLOY.readAsUser(model.process.user ?? 'an unprivileged user'));
    return bootstrap;
  }
  for (const notice of podVolumes(target.name, files, model).notices) ledger.notice(notice);
  // Draining is asked for through the admin interface.
  return withProbe(withAdminSocket(bootstrap), probePort(plan));
}

/** The command that moves the canary's share to a half. */
export function shareCommand({ target }: Plan, admin: Address | undefined): string {
  if (target?.kind === 'kubernetes')
    return `kubectl patch configmap ${target.name}-runtime -p '{"data":{"${CANARY_KEY}":"50"}}'`;
  if (target || !admin) {
    const folder = shellWord(posix.join(target?.folder ?? '.', RUNTIME_FOLDER));
    return `cd ${folder} && echo 50 > .new && mv .new ${CANARY_KEY}`;
  }
  const [socket, host] =
    admin.kind === 'unix' ? [`--unix-socket ${shellWord(admin.path)} `, 'envoy'] : ['', addressText(admin)];
  return `curl -X POST ${socket}'http://${host}/runtime_modify?${CANARY_KEY}=50'`;
}
