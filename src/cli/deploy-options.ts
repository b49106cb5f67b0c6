// The flags that take a translation into service.
import { resolve } from 'node:path';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { TARGETS, type DeploymentOptions, type Target } from '../deployment-options.js';
import { InputError } from '../input/error.js';
import type { Patch } from '../output/patch.js';
import { collect, readNamed } from './source-options.js';

export interface DeployFlags extends Omit<DeploymentOptions, 'patches'> {
  readonly output?: string;
  readonly format?: string;
  readonly target?: Target['kind'];
  readonly name?: string;
  readonly sidecar?: boolean;
  readonly patch?: string[];
}

function wholeNumber(text: string): number {
  if (!/^[+-]?\d+$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

/** Kubernetes is the strictest, and its longest name must leave room for a suffix. */
function serviceName(text: string): string {
  if (/^[a-z]([a-z\d-]{0,38}[a-z\d])?$/.test(text)) return text;
  throw new InvalidArgumentError('It must start with a letter, and have at most 40 of a-z, 0-9 and "-".');
}

export function withDeployOptions(command: Command): Command {
  return command
    .optionsGroup('Deployment:')
    .addOption(new Option('--target <name>', 'write what it takes to run Envoy into the folder of -o').choices(TARGETS))
    .option('--name <name>', 'of the service or the Kubernetes objects (default: envoy)', serviceName)
    .option('--sidecar', "with --target kubernetes: a patch that puts Envoy beside an application's container")
    .option('--patch <file>', 'merge your own Envoy settings, by resource name', collect)
    .optionsGroup('Cut-over:')
    .option('--fallback <address>', 'send what would be blocked to the old proxy, on one port for each listener')
    .option('--canary <percent>', 'serve this share of clients, and pass the rest to --fallback', (text) =>
      wholeNumber(text.replace(/%$/, '')),
    )
    .option('--port-offset <n>', 'add this to the port of every listener', wholeNumber)
    .option('--bind <address>', 'listen on this IP address only')
    .optionsGroup('Operation:')
    .option('--access-log <where>', 'stdout, off or a file (default: as in the source)')
    .addOption(new Option('--log-format <format>', 'of the access log').choices(['text', 'json']))
    .option('--statsd <address>', 'send statistics to this statsd server')
    .option('--metrics <address>', 'serve /metrics for Prometheus there, and nothing else')
    .optionsGroup('Options:');
}

export async function deployOptions(flags: DeployFlags): Promise<DeploymentOptions & { target?: Target }> {
  const { fallback, canary, portOffset, bind, accessLog, logFormat, statsd, metrics } = flags;
  const [target, patches] = [targetOf(flags), await readPatches(flags.patch ?? [])];
  return { fallback, canary, portOffset, bind, accessLog, logFormat, statsd, metrics, patches, target };
}

function targetOf({ target: kind, output, format, name, sidecar = false }: DeployFlags): Target | undefined {
  if (sidecar && kind !== 'kubernetes') throw new InputError('--sidecar needs --target kubernetes');
  if (name !== undefined && kind === undefined) throw new InputError('--name needs --target');
  if (kind === undefined) return undefined;
  if (output === undefined || output === '-') throw new InputError('--target writes several files, and needs -o DIR');
  if (format === 'json') throw new InputError('--target writes YAML; leave out --format json');
  return { kind, folder: resolve(output), name: name ?? 'envoy', sidecar };
}

async function readPatches(files: readonly string[]): Promise<Patch[]> {
  if (!files.length) return [];
  const { readPatch } = await import('../output/patch-file.js');
  return files.map((file) => readPatch(readNamed(file)));
}
