// Makes the copy of the source, and has the source proxy check it.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { SourceKind } from '../input/detect.js';
import { InputError } from '../input/error.js';
import type { Reading } from '../input/reading.js';
import type { Address } from '../model/pool.js';
import { copyHaproxy } from './copy/haproxy.js';
import { copyNginx, type NginxBuild } from './copy/nginx.js';
import type { SourceCopy } from './copy/source.js';
import type { Stage } from './copy/stage.js';

const MOST_STRANGERS = 20;
const MOST_UNDEFINED_VARIABLES = 100;

export interface SourceProgram extends SourceCopy {
  readonly kind: SourceKind;
  readonly program: string;
  readonly env: Readonly<Record<string, string>>;
  /** The arguments that run it on a file. */
  readonly argsFor: (file: string) => string[];
}

export const COPY_NAME = 'source.conf';
const CHECK_FLAG = { haproxy: '-c', nginx: '-t' } as const;

/** The proxy's own words, about the user's own lines. */
export function sourceComplaint({ kind, copy }: SourceProgram, output: string, stage: Stage): InputError {
  const serious = output
    .split('\n')
    .filter((line) => /\[(ALERT|emerg)\]/.test(line) && !/Fatal errors|Error\(s\) found/.test(line));
  const lines = (serious.length ? serious : output.trim().split('\n').slice(-3)).slice(0, 5).map((line) =>
    line
      .replace(/^.*\[(ALERT|emerg)\] *(\(\d+\) : |\d+#\d+: )?(config : )?/, '')
      .replace(new RegExp(`[^\\s[']*/${COPY_NAME}:(\\d+)`, 'g'), (_, number: string) => {
        const origin = copy.originOf(Number(number));
        return origin ? `${origin.file}:${origin.line}` : 'a line that verify added';
      })
      .replaceAll(stage.sandbox.folder, '')
      .replace(/(Registered|expects) .{200,}/, '$1 …')
      .slice(0, 400),
  );
  return new InputError(
    `${kind} rejects the configuration:\n  ${[...new Set(lines)].join('\n  ') || 'it ended without a word'}`,
  );
}

/** No port is open yet, and a check opens none but nginx's, which lets go at once. */
async function check(source: SourceProgram, text: string, stage: Stage): Promise<string | undefined> {
  const file = stage.sandbox.write(COPY_NAME, text);
  const args = [CHECK_FLAG[source.kind], ...source.argsFor(file)];
  const { status, output } = await stage.sandbox.run(source.program, args, { env: source.env });
  return status === 0 ? undefined : output;
}

async function refuseMistakes(source: SourceProgram, stage: Stage): Promise<void> {
  const distinct = new Map(source.strangers.toReversed().map((one) => [one.keywordAlone, one.directive]));
  for (const [text, directive] of [...distinct].reverse().slice(0, MOST_STRANGERS)) {
    const output = (await check(source, text, stage)) ?? '';
    const complaint = /unknown (directive|keyword|option) ["'][^"']*["']|expects .* but got '[^']*'/.exec(output)?.[0];
    const short = complaint?.replace(/^expects .* but got/, 'unknown action');
    if (short) throw new InputError(`${source.kind} rejects the configuration: ${short}`, directive);
  }
}

async function describeNginx(program: string, stage: Stage): Promise<NginxBuild> {
  const { output } = await stage.sandbox.run(program, ['-V']);
  const version = /\/(\d+\.\d+\.\d+)/.exec(output)?.[1];
  if (!version) throw new InputError(`${program} does not say which nginx it is`);
  const option = (name: string): string | undefined => new RegExp(`--${name}=(\\S+)`).exec(output)?.[1];
  const module = join(
    option('modules-path') ?? join(option('prefix') ?? '/usr/local/nginx', 'modules'),
    'ngx_stream_module.so',
  );
  return {
    isAtLeast: (wanted) => version.localeCompare(wanted, 'en', { numeric: true }) >= 0,
    has: (name) => output.includes(name),
    streamModule: option('with-stream') === 'dynamic' && existsSync(module) ? module : undefined,
  };
}

/** A variable that nothing in the copy defines may have come from what is missing or taken out: it is then empty. */
async function prepareNginx(
  program: string,
  reading: Reading,
  servers: readonly Address[],
  stage: Stage,
): Promise<SourceProgram> {
  const build = await describeNginx(program, stage);
  const argsFor = (file: string): string[] => ['-c', file, ...(build.isAtLeast('1.19.5') ? ['-e', 'stderr'] : [])];
  const undefinedVariables: string[] = [];
  for (;;) {
    stage.removals.length = 0;
    stage.aliases.clear();
    const source = {
      ...copyNginx(reading, { stage, build, servers, undefinedVariables }),
      kind: 'nginx' as const,
      program,
      env: {},
      argsFor,
    };
    await stage.choosePorts();
    const output = await check(source, stage.fill(source.copy.text), stage);
    const name = /unknown "(\w+)" variable/.exec(output ?? '')?.[1];
    if (!name || undefinedVariables.length >= MOST_UNDEFINED_VARIABLES) {
      for (const one of undefinedVariables) stage.remove(undefined, 'undefined', `$${one}`);
      return source;
    }
    undefinedVariables.push(name);
  }
}

export async function prepareSource(
  kind: SourceKind,
  program: string,
  reading: Reading,
  servers: readonly Address[],
  stage: Stage,
): Promise<SourceProgram> {
  const source: SourceProgram =
    kind === 'nginx'
      ? await prepareNginx(program, reading, servers, stage)
      : { ...copyHaproxy(reading, stage), kind, program, env: reading.env, argsFor: (file) => ['-db', '-f', file] };
  await refuseMistakes(source, stage);
  await stage.choosePorts();
  const output = await check(source, stage.fill(source.copy.text), stage);
  const unbound = stage.removals.find(
    ({ reason, what }) => reason === 'unset' && /^(bind|listen)$/.test(what),
  )?.directive;
  if (!stage.doors.size && unbound)
    throw new InputError(
      `"${unbound.text}" needs a variable that has no value; give it one with --env NAME=VALUE`,
      unbound,
    );
  if (output !== undefined && (stage.doors.size || !/no listener/.test(output)))
    throw sourceComplaint(source, output, stage);
  if (!stage.doors.size) throw new InputError('the configuration listens on nothing, so there is nothing to probe');
  return source;
}
