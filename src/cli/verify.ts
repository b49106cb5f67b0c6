import type { Command } from 'commander';
import { decode } from '../input/decode.js';
import { diskFiles } from '../input/disk.js';
import { InputError } from '../input/error.js';
import { readStream } from '../input/stream.js';
import type { SourceFile } from '../input/workspace.js';
import { writeFiles } from '../output/write.js';
import { applyProject, withProjectOptions, type ProjectFlags } from './project-options.js';
import { readSources, translateOptions, withSourceOptions, type SourceFlags } from './source-options.js';

interface Flags extends SourceFlags, ProjectFlags {
  readonly envoyConfig?: string;
  readonly requests?: string;
  readonly report?: string;
  readonly envoy?: string;
  readonly haproxy?: string;
  readonly nginx?: string;
  readonly quiet?: boolean;
  readonly verbose?: boolean;
}

export function defineVerify(program: Command): void {
  const command = program
    .command('verify')
    .description('run the source proxy and Envoy side by side on loopback, and show where they differ')
    .argument('[file...]', 'one configuration, in order; "-" is standard input')
    .option('--envoy-config <file>', 'check this Envoy configuration instead of the translation')
    .option('--requests <file>', 'also replay an access log or a list of URLs')
    .option('--report <file>', 'also write the result, as .json or .txt')
    .option('--envoy <program>', 'default: $ENVOY, or envoy on the PATH')
    .option('--haproxy <program>', 'default: haproxy on the PATH')
    .option('--nginx <program>', 'default: nginx on the PATH')
    .option('-q, --quiet', 'show no progress')
    .option('-v, --verbose', 'show every probe that differs, and every line that was taken out')
    .action(run);
  withProjectOptions(withSourceOptions(command));
}

function readRequests(file: string): SourceFile {
  const content = file === '-' ? readStream(0, 'stdin') : diskFiles.read(file);
  if (content === undefined) throw new InputError('no such file, or it cannot be read', { file });
  return { file, text: decode(content).text };
}

/** One line that is written over on a terminal, and a line for each quarter of the work in a log. */
function progressOn(stream: NodeJS.WriteStream): (doing: string, done?: number, total?: number) => void {
  return (doing, done, total = 0) => {
    const text = done === undefined ? doing : `${doing}: ${done} of ${total}`;
    if (stream.isTTY) stream.write(`\r\x1b[K${done === total ? '' : text}`);
    else if (done === undefined || done === total || done % Math.ceil(total / 4) === 0) stream.write(`${text}\n`);
  };
}

async function run(named: string[], given: Flags): Promise<void> {
  const [paths, flags] = await applyProject(named, given);
  const { envoy, haproxy, nginx, report } = flags;
  if (report !== undefined && !/\.(json|txt)$/i.test(report))
    throw new InputError('the report of verify is .json or .txt', { file: report });
  const [{ verify }, { renderVerification }, { readEnvoyConfig }] = await Promise.all([
    import('../verify/verify.js'),
    import('../verify/text.js'),
    import('../verify/copy/envoy-read.js'),
  ]);
  const { result, compilation } = await verify(readSources(paths), {
    ...translateOptions(flags),
    programs: { envoy, haproxy, nginx },
    envoyConfig: flags.envoyConfig === undefined ? undefined : readEnvoyConfig(flags.envoyConfig),
    requests: flags.requests === undefined ? undefined : readRequests(flags.requests),
    onProgress: flags.quiet ? undefined : progressOn(process.stderr),
  });
  const text = renderVerification(result, flags.verbose);
  process.stdout.write(text);
  process.exitCode = result.unexpected ? 1 : 0;
  if (report === undefined) return;
  const content = /\.json$/i.test(report) ? `${JSON.stringify(result, undefined, 2)}\n` : text;
  const inputs = [
    ...compilation.workspace.read.keys(),
    ...[flags.envoyConfig, flags.requests].flatMap((file) => file ?? []),
  ];
  writeFiles([{ path: report, content }], { inputs });
}
