import { writeFileSync } from 'node:fs';
import { Option, type Command } from 'commander';
import { translate } from '../index.js';
import { renderText } from '../report/text.js';
import { readSources, translateOptions, withSourceOptions, type SourceFlags } from './source-options.js';

interface Flags extends SourceFlags {
  readonly format?: 'yaml' | 'json';
  readonly report?: string;
  readonly admin?: string;
}

export function defineTranslate(program: Command): void {
  withSourceOptions(program.argument('<file...>', 'one configuration, in order; "-" is standard input'))
    .addOption(new Option('--format <format>', 'of the Envoy configuration').choices(['yaml', 'json']))
    .option('--report <file>', 'also write the report')
    .option('--admin <address>', "turn Envoy's admin interface on")
    .action((files: string[], flags: Flags) => {
      const { config, report } = translate(readSources(files), {
        ...translateOptions(flags),
        format: flags.format,
        admin: flags.admin,
      });
      if (flags.report) writeFileSync(flags.report, `${JSON.stringify(report, undefined, 2)}\n`);
      process.stdout.write(config);
      process.stderr.write(renderText(report));
    });
}
