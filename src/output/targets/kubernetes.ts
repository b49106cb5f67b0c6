import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { why } from '../../envoy/annotation.js';
import { adminAddress, PROBE_PATH } from '../../envoy/operation.js';
import { CANARY_KEY } from '../../envoy/operation-canary.js';
import { unlessEmpty, type Settings } from '../../envoy/resources.js';
import { InputError } from '../../input/error.js';
import { addressText } from '../../model/address.js';
import type { Address } from '../../model/pool.js';
import type { OutputFile } from '../write.js';
import { writeYaml } from '../yaml.js';
import { bindsLowPort, BOOTSTRAP_PATH, HOME, IMAGE, IMAGE_USER, LOW_PORTS, openPorts } from './container.js';
import { BOOTSTRAP_FILE, bootstrapText, concurrency, type Subject } from './files.js';
import { probePort, RUNTIME_FOLDER } from './plan.js';
import { podVolumes } from './volumes.js';

const MOST_BYTES = 1 << 20;
const DRAIN_SECONDS = 25;
const GRACE_SECONDS = DRAIN_SECONDS + 10;

export function kubernetesFiles(subject: Subject): OutputFile[] {
  const { name, folder, sidecar } = subject.target;
  const { canary } = subject.plan;
  // The kubelet updates a ConfigMap's volume by moving this link.
  const config = bootstrapText(subject, `${HOME}/${RUNTIME_FOLDER}/..data`);
  if (Buffer.byteLength(config) > MOST_BYTES)
    throw new InputError('the bootstrap is larger than the 1 MiB that a ConfigMap holds; split the configuration');
  const secret = holdsCredentials(subject, config);
  const object = (kind: string, own: string, body: Settings): Settings => ({
    apiVersion: kind === 'Deployment' ? 'apps/v1' : 'v1',
    kind,
    metadata: { name: own, labels: labelsOf(name) },
    ...body,
  });
  const file = (path: string, content: Settings, ...heading: string[]): OutputFile => ({
    path: join(folder, path),
    content: writeYaml(content, heading).text,
  });

  const data = { [BOOTSTRAP_FILE]: config };
  const share = { data: { [CANARY_KEY]: String(canary) } };
  const settings = [
    file(
      'config.yaml',
      object(secret ? 'Secret' : 'ConfigMap', `${name}-config`, secret ? { stringData: data } : { data }),
    ),
    ...(canary === undefined ? [] : [file('runtime.yaml', object('ConfigMap', `${name}-runtime`, share))]),
  ];
  const template = podTemplate(subject, config, secret);
  if (sidecar) {
    const usage = 'kubectl patch deployment YOUR-APPLICATION --patch-file sidecar-patch.yaml';
    return [...settings, file('sidecar-patch.yaml', { spec: { template } }, usage)];
  }
  const spec = { replicas: 2, selector: { matchLabels: labelsOf(name) }, template };
  const ports = portsOf(subject).map(({ containerPort, ...port }) => ({ ...port, port: containerPort }));
  const service = object('Service', name, { spec: { selector: labelsOf(name), ports } });
  return [
    ...settings,
    file('deployment.yaml', object('Deployment', name, { spec })),
    ...(ports.length ? [file('service.yaml', service)] : []),
  ];
}

const labelsOf = (name: string): Settings => ({ 'app.kubernetes.io/name': name });

/** A password's hash is a credential too, and a patch may bring keys of which the report knows nothing. */
function holdsCredentials({ report }: Subject, config: string): boolean {
  return (
    report.holdsSecrets ||
    /PRIVATE KEY-|\{SHA\}|BasicAuth|\b(?:password|private_key|secret):\s*\{?\s*inline_/.test(config)
  );
}

function portsOf({ plan }: Subject): { name: string; containerPort: number; protocol?: string }[] {
  return openPorts(plan).map(({ port, udp, listener }) => ({
    name: `${udp ? 'udp' : listener.kind !== 'http' ? 'tcp' : listener.tls.length ? 'https' : 'http'}-${port}`,
    containerPort: port,
    protocol: udp ? 'UDP' : undefined,
  }));
}

function podTemplate(subject: Subject, config: string, secret: boolean): Settings {
  const { plan, report, target } = subject;
  const { name, sidecar } = target;
  const named = podVolumes(name, report.runtimeFiles, plan.model);
  const [bootstrap, runtime, temporary] = [`${name}-config`, `${name}-runtime`, `${name}-tmp`];
  const ifCanary = (item: Settings): Settings[] => (plan.canary === undefined ? [] : [item]);
  const volumes = [
    { name: bootstrap, ...(secret ? { secret: { secretName: bootstrap } } : { configMap: { name: bootstrap } }) },
    ...ifCanary({ name: runtime, configMap: { name: runtime } }),
    { name: temporary, emptyDir: {} },
    ...named.volumes,
  ];
  const mounts = [
    { name: bootstrap, mountPath: BOOTSTRAP_PATH, subPath: BOOTSTRAP_FILE, readOnly: true },
    ...ifCanary({ name: runtime, mountPath: `${HOME}/${RUNTIME_FOLDER}`, readOnly: true }),
    { name: temporary, mountPath: '/tmp' },
    ...named.mounts,
  ];
  const checksum = `checksum/${name}-config`;
  const annotations = why(
    { [checksum]: `sha256-${createHash('sha256').update(config).digest('hex')}` },
    { [checksum]: 'a change replaces the pods' },
  );
  return {
    metadata: { labels: sidecar ? undefined : labelsOf(name), annotations },
    spec: {
      // The application's own settings are not the patch's to change, and the default period outlasts the drain.
      automountServiceAccountToken: sidecar ? undefined : false,
      terminationGracePeriodSeconds: sidecar ? undefined : GRACE_SECONDS,
      securityContext: bindsLowPort(plan.model) ? { sysctls: [{ name: LOW_PORTS, value: '0' }] } : undefined,
      containers: [container(subject, mounts)],
      volumes,
    },
  };
}

function container(subject: Subject, volumeMounts: Settings[]): Settings {
  const { plan, bootstrap, target } = subject;
  const probe = (settings: Settings): Settings => ({
    httpGet: { path: PROBE_PATH, port: probePort(plan) },
    ...settings,
  });
  const threads = unlessEmpty(concurrency(plan)) ?? ['--cpuset-threads'];
  const drain = drainCommand(adminAddress(bootstrap));
  return {
    name: target.name,
    image: IMAGE,
    command: ['envoy'],
    args: ['-c', BOOTSTRAP_PATH, '--disable-hot-restart', ...threads],
    workingDir: HOME,
    ports: unlessEmpty(portsOf(subject)),
    startupProbe: probe({ periodSeconds: 1, failureThreshold: 60 }),
    readinessProbe: probe({ periodSeconds: 5 }),
    livenessProbe: probe({ periodSeconds: 10, timeoutSeconds: 5 }),
    lifecycle: why(
      { preStop: { exec: { command: drain } } },
      { preStop: 'Envoy stops at once on SIGTERM, so it drains first' },
    ),
    resources: { requests: { cpu: '100m', memory: '128Mi' } },
    securityContext: {
      runAsNonRoot: true,
      runAsUser: IMAGE_USER,
      runAsGroup: IMAGE_USER,
      allowPrivilegeEscalation: false,
      readOnlyRootFilesystem: true,
      capabilities: { drop: ['ALL'] },
      seccompProfile: { type: 'RuntimeDefault' },
    },
    volumeMounts,
  };
}

/** A failing health makes Envoy close each connection after its next response. The image has Perl, and no curl. */
function drainCommand(admin: Address | undefined): string[] {
  if (!admin) return ['sleep', String(DRAIN_SECONDS)];
  const script = [
    `my $admin = IO::Socket::${admin.kind === 'unix' ? 'UNIX' : 'INET'}->new($ARGV[0]);`,
    'print $admin "POST /healthcheck/fail HTTP/1.1\\r\\nHost: envoy\\r\\nContent-Length: 0\\r\\n\\r\\n" if $admin;',
    `sleep ${DRAIN_SECONDS};`,
  ];
  return ['perl', '-MIO::Socket', '-e', `${script.join('\n')}\n`, addressText(admin)];
}
