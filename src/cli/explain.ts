import { InvalidArgumentError, Option, type Command } from 'commander';
import { InputError } from '../input/error.js';
import type { HeaderLines } from '../model/evaluate-request.js';
import { applyProject, withProjectOptions, type ProjectFlags } from './project-options.js';
import { readSources, translateOptions, withSourceOptions, type SourceFlags } from './source-options.js';

interface Flags extends SourceFlags, ProjectFlags {
  readonly request?: string;
  readonly header?: HeaderLines;
  readonly client?: string;
  readonly format: 'text' | 'json';
}

function headerLine(text: string, earlier: HeaderLines = []): HeaderLines {
  const [, name, value = ''] = /^([\w!#$%&'*+.^`|~-]+):(.*)$/.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError('It needs a name, then ":", then a value.');
  return [...earlier, [name, value.trim()]];
}

export function defineExplain(program: Command): void {
  const command = withSourceOptions(
    program
      .command('explain')
      .description('show where a request goes, and by which lines; no proxy is needed')
      .usage('[options] <file...> <url>')
      .argument('<file...>', 'the configuration, then the URL'),
  )
    .option('-X, --request <method>', 'the method (default: GET)')
    .option('-H, --header <line>', 'a request header, as "Name: value"', headerLine)
    .option('--client <address>', "the client's IP address (default: 203.0.113.10)")
    .addOption(new Option('--format <format>', 'of the explanation').choices(['text', 'json']).default('text'))
    .action(run);
  withProjectOptions(command);
}

async function run(words: string[], given: Flags): Promise<void> {
  const [named, url] = [words.slice(0, -1), words.at(-1)];
  if (!named.length || url === undefined) throw new InputError('explain needs a configuration file, then a URL');
  const [files, flags] = await applyProject(named, given);
  const [{ compile }, { explain, withoutSecrets }, { renderExplanation }] = await Promise.all([
    import('../pipeline.js'),
    import('../explain/explain.js'),
    import('../explain/text.js'),
  ]);
  const compilation = compile(readSources(files), translateOptions(flags));
  const question = { url, method: flags.request, headers: flags.header, client: flags.client };
  const explanation = withoutSecrets(explain(compilation, question), compilation.ledger.secrets);
  process.stdout.write(
    flags.format === 'json' ? `${JSON.stringify(explanation, undefined, 2)}\n` : renderExplanation(explanation),
  );
}
