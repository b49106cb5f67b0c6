import { join, posix } from 'node:path';
import { isAdminSocket } from '../../envoy/operation.js';
import { shellWord } from '../../report/words.js';
import type { OutputFile } from '../write.js';
import { bindsLowPort } from './container.js';
import { unitWord } from './escape.js';
import { BOOTSTRAP_FILE, bootstrapText, concurrency, shareFile, type Subject } from './files.js';
import { RUNTIME_FOLDER } from './plan.js';

const SCRIPT_FILE = 'run-envoy';
const DRAIN_SECONDS = 3600;

export function systemdFiles(subject: Subject): OutputFile[] {
  const { folder, name } = subject.target;
  return [
    ...shareFile(subject),
    { path: join(folder, BOOTSTRAP_FILE), content: bootstrapText(subject, `${join(folder, RUNTIME_FOLDER)}/`) },
    { path: join(folder, SCRIPT_FILE), content: script(subject), mode: 0o755 },
    { path: join(folder, `${name}.service`), content: unit(subject) },
  ];
}

function unit({ plan: { model }, report, target }: Subject): string {
  const { user, group, maxConnections = 0 } = model.process;
  const run = `/bin/bash ${unitWord(join(target.folder, SCRIPT_FILE), true)}`;
  const written = report.runtimeFiles
    .filter(({ path, purpose }) => purpose === 'log' || (purpose === 'socket' && !isAdminSocket(path)))
    .map(({ path }) => unitWord(`-${posix.resolve(target.folder, path, '..')}`));
  const capabilities = bindsLowPort(model) ? 'CAP_NET_BIND_SERVICE' : '';
  const lines = [
    '[Unit]',
    'Description=Envoy proxy',
    'Wants=network-online.target',
    'After=network-online.target',
    '',
    '[Service]',
    `ExecStart=${run} run`,
    `ExecReload=${run} check`,
    'ExecReload=/bin/sh -c "kill -HUP ${MAINPID}"',
    'Restart=on-failure',
    user === undefined ? 'DynamicUser=yes' : `User=${unitWord(user)}`,
    ...(user !== undefined && group !== undefined ? [`Group=${unitWord(group)}`] : []),
    // A dynamic user finds the whole file system read-only.
    ...(user === undefined && written.length ? [`ReadWritePaths=${[...new Set(written)].join(' ')}`] : []),
    ...(capabilities ? [`AmbientCapabilities=${capabilities}`] : []),
    `CapabilityBoundingSet=${capabilities}`,
    'NoNewPrivileges=yes',
    `LimitNOFILE=${Math.max(65536, 2 * maxConnections + 1024)}`,
    `RuntimeDirectory=${target.name}`,
    '',
    '[Install]',
    'WantedBy=multi-user.target',
  ];
  return `${lines.join('\n')}\n`;
}

function script({ plan }: Subject): string {
  return `#!/bin/bash
# Keeps Envoy running for systemd. On SIGHUP a new Envoy takes the sockets over, and the old one finishes its work.
set -u
cd "$(dirname "$0")" || exit
envoy=("\${ENVOY:-envoy}" ${['-c', BOOTSTRAP_FILE, ...concurrency(plan)].map(shellWord).join(' ')})

# Envoy opens /dev/stdout and /dev/stderr by name, which works on a pipe but not on the journal's socket.
exec > >(cat) 2>&1

if [ "\${1:-run}" = check ]; then exec "\${envoy[@]}" --mode validate; fi

id_file=\${RUNTIME_DIRECTORY:?must name a folder for this service alone}/base-id
generations=() # their process ids, by restart epoch

start() {
  local epoch=\${#generations[@]} id=(--use-dynamic-base-id --base-id-path "$id_file")
  if [ "$epoch" -gt 0 ]; then id=(--base-id "$(cat "$id_file")"); fi
  "\${envoy[@]}" "\${id[@]}" --restart-epoch "$epoch" --drain-strategy immediate \\
    --drain-time-s ${DRAIN_SECONDS} --parent-shutdown-time-s ${DRAIN_SECONDS + 60} &
  generations+=($!)
}

# An Envoy that dies while it takes over leaves the old one serving, but unable to hand over again.
trap '"\${envoy[@]}" --mode validate --log-level error && start' HUP
trap 'kill $(jobs -p); exit 0' TERM INT
start

# An Envoy that fails to start leaves the one before it in charge.
while [ "\${#generations[@]}" -gt 0 ]; do
  newest=\${generations[-1]}
  wait "$newest"
  if ! kill -0 "$newest" 2>/dev/null && [ "$newest" = "\${generations[-1]}" ]; then unset 'generations[-1]'; fi
done
exit 1
`;
}
