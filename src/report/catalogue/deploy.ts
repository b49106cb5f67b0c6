import { approximated, difference, edit, warning, type Finding } from '../finding.js';

const WHOLE = {
  admission: 'Envoy cannot tell which connections this listener admits',
  certificates: 'Envoy cannot show a client certificate to the old proxy, and some requests here need the old proxy',
  connections: 'Envoy cannot hand over only those connections of this listener that need the old proxy',
} as const;

export const DEPLOY = {
  handedOver: (own: Finding | undefined): Finding => ({
    code: 'handed-over',
    verdict: own?.verdict ?? 'unmapped',
    message: `What this affects goes to the old proxy, and nothing is blocked.${own ? ' Without --fallback:' : ''}`,
    remedy:
      own?.remedy && !own.remedy.includes('--fallback')
        ? own.remedy
        : 'Keep the old proxy running until something else does this.',
  }),
  passedWhole: (reason: keyof typeof WHOLE) =>
    warning('passed-whole', `${WHOLE[reason]}, so all its connections pass to the old proxy untouched.`),
  udpStaysWithEnvoy: () =>
    warning(
      'udp-not-handed-over',
      "A datagram cannot carry the client's address to the old proxy, so Envoy takes all of this listener, whatever --fallback and --canary say.",
    ),
  quicLeftOut: () =>
    warning(
      'quic-left-out',
      'QUIC cannot be shared with the old proxy, so Envoy does not listen for it under --canary, and clients use TCP.',
    ),
  edit: (replacement: readonly string[]) =>
    edit(
      'old-proxy-edit',
      replacement.length
        ? 'For --fallback, replace this in the old proxy with:'
        : 'For --fallback, delete this from the old proxy.',
      replacement,
    ),
  editElsewhere: (lines: readonly string[]) =>
    edit(
      'old-proxy-edit-elsewhere',
      'For --fallback, put these in the place of the listen lines of the server that includes this file:',
      lines,
    ),
  guardFallbackPorts: (addresses: string) =>
    warning(
      'fallback-believes-header',
      `The old proxy will believe the client address that anyone claims on ${addresses}. Let only Envoy connect there.`,
    ),
  senderUnseen: () =>
    warning(
      'fallback-hides-sender',
      'Behind Envoy, the old proxy no longer sees who sent a PROXY protocol header, and believes them all. Let only your load balancer reach Envoy.',
    ),
  acceptSkipsMore: () =>
    warning(
      'fallback-session-order',
      'Once the connection rules are session rules, this accept also skips the session rules below it. Check their order.',
    ),
  canary: (percent: number, how: string) =>
    difference(
      'canary',
      `Envoy serves ${percent}% of client addresses, and the old proxy the rest. To change the share for new connections: ${how}`,
    ),
  canaryOfChain: () =>
    warning(
      'canary-of-chain',
      'The proxy connects to this listener itself, without PROXY protocol, so the canary counts all that traffic as one client.',
    ),

  loopbackOpened: (old: string, moved: string) =>
    warning('loopback-opened', `--bind moves ${old}, which only this machine could reach, to ${moved}.`),
  otherFamilyDropped: (old: string, moved: string) =>
    warning('bind-dropped', `--bind leaves out ${old}: the listener of the other address family has ${moved}.`),
  logChanged: (path: string | undefined, json: boolean) =>
    approximated(
      'log-overridden',
      path === 'off'
        ? 'As --access-log asks, this log is not written.'
        : `As the command line asks, this log is written${path ? ` to ${path}` : ''}${json ? ' as JSON, with the standard fields' : ''}.`,
    ),

  loopbackUpstream: (address: string, sidecar: boolean) =>
    warning(
      'container-loopback-upstream',
      sidecar
        ? `${address} now means the pod: right for the application beside Envoy, wrong for anything on the old host.`
        : `In a container, ${address} is Envoy's own container and not the host. Name the service instead.`,
    ),
  socketInContainer: (path: string) =>
    warning('container-socket', `The socket ${path} now lies in a volume, which the other end must mount too.`),
  hostBind: (address: string, moved: boolean) =>
    warning(
      'container-host-bind',
      moved
        ? `A container does not have the address of ${address}, so Envoy listens on all of the container's. Check who can reach it.`
        : `A container does not have the address of ${address}, and Envoy will not start: give this listener a port of its own.`,
    ),
  loopbackBind: (address: string) =>
    warning('container-loopback-bind', `${address} can now be reached only from inside Envoy's container or pod.`),
  clientBehindService: () =>
    warning(
      'container-client-address',
      "Behind a Service, the client address may be a node's or a load balancer's, and allow lists, limits, stickiness and logs then see that one. Use externalTrafficPolicy: Local, or PROXY protocol.",
    ),
  clientBehindDocker: () =>
    warning(
      'container-client-address',
      "Where Docker's own proxy carries a published port (from the host itself, without root, or from IPv6 to IPv4), the client address is the bridge's, and allow lists, limits and logs see that one.",
    ),
  logInPod: (path: string) =>
    warning('container-log-file', `${path} is lost with the pod, and nothing rotates it. Use --access-log stdout.`),
  provideInCluster: (command: string) =>
    warning('kubernetes-files', `The pod refers to files that you supply: ${command}`),
  claim: (name: string, path: string) =>
    warning('kubernetes-claim', `The pod expects the content of ${path} in a PersistentVolumeClaim named ${name}.`),
  readAsUser: (user: string) =>
    warning(
      'files-read-as-user',
      `The source opened its keys and logs as root. Envoy runs as ${user} from the start, and needs that user's access to them.`,
    ),
  restartNeeded: (path: string) => `${path} has changed, and Envoy reads it only when it starts: restart Envoy.`,
};
