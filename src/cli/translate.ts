import { Option, type Command } from 'commander';
import type { Bootstrap } from '../envoy/resources.js';
import { diskFiles } from '../input/disk.js';
import { renderConfig } from '../output/config.js';
import { jsonPieces } from '../output/json.js';
import { writeFiles, type OutputFile } from '../output/write.js';
import { compile } from '../pipeline.js';
import { unwaivedLosses } from '../report/digest.js';
import { renderReport, reportFormat } from '../report/render.js';
import { renderText } from '../report/text.js';
import { deployOptions, withDeployOptions, type DeployFlags } from './deploy-options.js';
import { tuningWhenLarge } from './engine.js';
import { applyProject, withProjectOptions, type ProjectFlags } from './project-options.js';
import { collect, readSources, translateOptions, withSourceOptions, type SourceFlags } from './source-options.js';
import { print, say, wantsColor } from './terminal.js';

interface Flags extends SourceFlags, ProjectFlags, DeployFlags {
  readonly output?: string;
  readonly format?: 'yaml' | 'json';
  readonly report?: string[];
  readonly admin?: string;
  readonly validate?: boolean;
  readonly envoy?: string;
  readonly strict?: boolean;
  readonly quiet?: boolean;
  readonly verbose?: boolean;
}

export function defineTranslate(program: Command): void {
  withSourceOptions(program.argument('[file...]', 'one configuration, in order; "-" is standard input'))
    .option('-o, --output <path>', 'write there instead of to standard output')
    .addOption(
      new Option('--format <format>', 'of the Envoy configuration (default: by the extension of -o, or yaml)').choices([
        'yaml',
        'json',
      ]),
    )
    .option('--report <file>', 'also write the report, as .txt, .json, .md, .sarif or .html', collect)
    .option('--admin <address>', "turn Envoy's admin interface on, at IP:PORT or on a unix socket")
    .option('--validate', "run Envoy's own check before anything is written")
    .option('--envoy <program>', 'the Envoy for --validate (default: $ENVOY, or envoy on the PATH)')
    .option('--strict', 'exit with 1 if anything is unmapped and not waived')
    .addOption(new Option('-q, --quiet', 'print no report').conflicts('verbose'))
    .option('-v, --verbose', 'list every directive in the report')
    .action(run);
  withDeployOptions(withProjectOptions(program));
}

async function passesValidation(bootstrap: Bootstrap, flags: Flags): Promise<boolean> {
  const { validate, renderValidation } = await import('../verify/validate.js');
  const result = await validate(bootstrap, flags.envoy);
  if (result.complaint || !flags.quiet) process.stderr.write(renderValidation(result));
  return !result.complaint;
}

async function run(named: string[], given: Flags): Promise<void> {
  const [paths, flags] = await applyProject(named, given);
  const reports = (flags.report ?? []).map((path) => ({ path, format: reportFormat(path) }));
  const deployment = await deployOptions(flags);
  const tracesOutput = reports.length > 0 || flags.verbose === true;
  const options = { ...translateOptions(flags), ...deployment, admin: flags.admin, tracesOutput };
  const sources = readSources(paths);
  const files = tuningWhenLarge(sources, diskFiles);
  const { bootstrap, report, workspace, ledger, plan } = compile(sources, { ...options, files });
  if (flags.validate && !(await passesValidation(bootstrap, flags))) return void (process.exitCode = 1);

  const filesRead = [...report.filesRead, ...(flags.patch ?? []), ...(flags.project ? [flags.project] : [])];
  // Standard input may be a file too, as in `- < haproxy.cfg`.
  const inputs = paths.includes('-') ? [...filesRead, '/dev/stdin'] : filesRead;
  const subject = { report, sources: workspace.read, ledger, output: () => renderConfig(bootstrap, report) };
  const reportFiles = reports.map(({ path, format }) => ({ path, content: renderReport(format, subject) }));
  const lost = flags.strict ? unwaivedLosses(report).length : 0;
  const { target } = deployment;
  if (target) {
    writeFiles(reportFiles, { inputs });
    // A running Envoy may be watching the folder, so a failed check must not reach it.
    const { writeTarget } = await import('../output/targets/write-target.js');
    for (const remark of lost ? [] : await writeTarget({ bootstrap, report, plan, target }, { inputs })) say(remark);
  } else {
    const format = flags.format ?? (flags.output?.endsWith('.json') ? 'json' : 'yaml');
    const pieces = format === 'json' ? jsonPieces(bootstrap) : [renderConfig(bootstrap, report).text];
    await writeConfig(pieces, flags.output, reportFiles, inputs);
  }

  const style = { verbose: flags.verbose, color: wantsColor(process.stderr) };
  if (!flags.quiet) process.stderr.write(renderText({ ...report, filesRead }, style));
  if (!lost) return;
  say(
    `--strict, and ${lost} unmapped ${lost === 1 ? 'directive is' : 'directives are'} not waived${target ? '; the folder is left as it was' : ''}`,
  );
  process.exitCode = 1;
}

/** The reports are written with it, all or none. */
async function writeConfig(
  content: Iterable<string>,
  path: string | undefined,
  reports: readonly OutputFile[],
  inputs: readonly string[],
): Promise<void> {
  const toFile = path !== undefined && path !== '-';
  writeFiles(toFile ? [...reports, { path, content }] : reports, { inputs });
  if (!toFile) await print(content);
}
