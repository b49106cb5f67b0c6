// Envoy's own check of a configuration, on a machine that may lack the files that Envoy will read when it runs.
import { accessSync, constants } from 'node:fs';
import { Authority, STAND_IN_USERS } from './credentials.js';
import { at, copyOf, isObject, typeOf, visit, type Json, type JsonObject } from './json.js';
import { findProgram } from './programs.js';
import { Sandbox } from './sandbox.js';

export interface Validation {
  /** Why Envoy rejects the configuration, in its own words. Left out if it takes it. */
  readonly complaint?: string;
  readonly deprecations: readonly string[];
  /** The files that are not on this machine. Their real content was not checked. */
  readonly standIns: readonly string[];
}

/** Takes a bootstrap with static resources. `envoy` is the flag's value. Throws an InputError if there is no Envoy. */
export async function validate(bootstrap: object, envoy?: string): Promise<Validation> {
  const program = findProgram('envoy', envoy);
  return Sandbox.with(async (sandbox) => {
    const config = copyOf(bootstrap);
    const standIns = replaceMissingFiles(config, sandbox);
    const file = sandbox.write('envoy.json', JSON.stringify(config));
    const args = ['--mode', 'validate', '--log-level', 'warn', '--log-format', '%v', '-c', file];
    const { status, output } = await sandbox.run(program, args, { cwd: process.cwd() });
    return {
      complaint: status === 0 ? undefined : envoyComplaint(output, file),
      deprecations: [...new Set(output.match(/Using deprecated .{1,200}?(?=\. | from file|$)/gm))],
      standIns,
    };
  });
}

/** Envoy repeats the whole configuration before some reasons, secrets included, so only the end is shown. */
export function envoyComplaint(output: string, file: string): string {
  const start = output.search(/error (initializing|`)/);
  const text = output
    .slice(Math.max(start, 0))
    .replace(/^error initializing config(uration)? '[^']*': /, '')
    .replace(/^error `([^]*?)` initializing config[^]*/, '$1')
    .replace(/[^]*(Proto constraint validation failed)/, '$1')
    .replaceAll(file, 'the configuration');
  const lines = text.split('\n').filter((line) => line.trim() && line !== 'exiting');
  return (start < 0 ? lines.slice(-3).join('\n') : (lines[0] ?? '')).slice(0, 1000) || 'it ended without a word';
}

function isMissing(source: Json): boolean {
  const filename = at(source, 'filename');
  try {
    if (typeof filename === 'string') accessSync(filename, constants.R_OK);
    return false;
  } catch {
    return true;
  }
}

function replaceMissingFiles(config: JsonObject, sandbox: Sandbox): string[] {
  const missing = new Set<string>();
  visit(config, (node) => void (isMissing(node) && missing.add(String(node.filename))));
  let bundle: string | undefined;
  const certificate = (): JsonObject => {
    if (!bundle) {
      const authority = new Authority();
      bundle = sandbox.write('stand-in.pem', authority.issue(['stand-in.invalid']).pem + authority.key);
    }
    return { filename: bundle };
  };
  visit(config, (node, key) => {
    // Validating opens the logs, which would create them.
    if (typeOf(node).endsWith('.FileAccessLog')) node.path = '/dev/null';
    // A real key does not fit a stand-in certificate, so they are replaced together.
    if (isMissing(node.certificate_chain) || isMissing(node.private_key))
      Object.assign(node, { certificate_chain: certificate(), private_key: certificate() });
    if (isMissing(node.trusted_ca)) node.trusted_ca = certificate();
    for (const name of ['crl', 'ocsp_staple'])
      if (isObject(node[name]) && isMissing(node[name])) node[name] = undefined;
    if (isMissing(node))
      node.filename = key === 'users' ? sandbox.write('users', STAND_IN_USERS) : sandbox.write('stand-in', '\n');
  });
  return [...missing];
}

/** What to tell the user, for standard error. */
export function renderValidation({ complaint, deprecations, standIns }: Validation): string {
  const lines = [
    complaint ? `Envoy rejects the configuration: ${complaint}` : 'Envoy accepts the configuration.',
    ...deprecations.map((text) => `  ${text}`),
    ...(standIns.length ? ['These files are not on this machine, so it was checked with stand-ins for them:'] : []),
    ...standIns.map((file) => `  ${file}`),
  ];
  return `${lines.join('\n')}\n`;
}
