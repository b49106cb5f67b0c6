import { join, posix } from 'node:path';
import { why } from '../../envoy/annotation.js';
import { unlessEmpty, type Settings } from '../../envoy/resources.js';
import { isV6 } from '../../model/address.js';
import type { ProcessSettings } from '../../model/proxy.js';
import type { OutputFile } from '../write.js';
import { writeYaml } from '../yaml.js';
import { bindsLowPort, BOOTSTRAP_PATH, HOME, IMAGE, IMAGE_USER, LOW_PORTS, needsOf, openPorts } from './container.js';
import { composeText } from './escape.js';
import { BOOTSTRAP_FILE, bootstrapText, concurrency, shareFile, type Subject } from './files.js';
import { RUNTIME_FOLDER } from './plan.js';

/** Docker looks a name up in the image, not on the host. The image has these, with the numbers of Debian and Ubuntu. */
const IMAGE_NAMES = ['root', 'daemon', 'proxy', 'www-data', 'nobody', 'nogroup'];

export function composeFiles(subject: Subject): OutputFile[] {
  const { plan, report, target } = subject;
  const runtime = `${HOME}/${RUNTIME_FOLDER}`;
  const needs = needsOf(report.runtimeFiles, plan.model);
  const volumes = [
    mount(`./${BOOTSTRAP_FILE}`, BOOTSTRAP_PATH, true),
    ...(plan.canary === undefined ? [] : [mount(`./${RUNTIME_FOLDER}`, runtime, true)]),
    ...needs.map(({ path, inside, purpose }) =>
      mount(posix.isAbsolute(path) ? path : `./${path}`, inside, purpose !== 'log' && purpose !== 'socket'),
    ),
  ];
  const ports = openPorts(plan).map(({ port, udp, host }) => {
    const address = host === undefined ? '' : isV6(host) ? `[${host}]:` : `${host}:`;
    return `${address}${port}:${port}${udp ? '/udp' : ''}`;
  });
  const service = {
    image: IMAGE,
    user: userOf(plan.model.process),
    entrypoint: ['envoy'],
    command: ['-c', BOOTSTRAP_PATH, '--disable-hot-restart', ...concurrency(plan)],
    working_dir: HOME,
    restart: 'unless-stopped',
    cap_drop: ['ALL'],
    security_opt: ['no-new-privileges:true'],
    sysctls: bindsLowPort(plan.model) ? { [LOW_PORTS]: 0 } : undefined,
    ports: unlessEmpty(ports),
    volumes,
  };
  why(service, { sysctls: 'binds low ports without root' });
  return [
    ...shareFile(subject),
    { path: join(target.folder, BOOTSTRAP_FILE), content: bootstrapText(subject, `${runtime}/`) },
    { path: join(target.folder, 'compose.yaml'), content: writeYaml({ services: { [target.name]: service } }).text },
  ];
}

/** Docker would otherwise put an empty folder in the place of a missing file. */
function mount(source: string, target: string, readOnly: boolean): Settings {
  return {
    type: 'bind',
    source: composeText(source),
    target: composeText(target),
    read_only: readOnly || undefined,
    bind: { create_host_path: false },
  };
}

function userOf({ user, group }: ProcessSettings): string {
  if (user === undefined) return `${IMAGE_USER}:${IMAGE_USER}`;
  const spell = (name: string, variable: string, database: string): string => {
    if (/^\d+$/.test(name) || IMAGE_NAMES.includes(name)) return name;
    return `\${${variable}:?set it to the number of the ${database} ${name.replace(/[^\w.-]/g, '_')}}`;
  };
  return [spell(user, 'ENVOY_UID', 'user'), ...(group ? [spell(group, 'ENVOY_GID', 'group')] : [])].join(':');
}
