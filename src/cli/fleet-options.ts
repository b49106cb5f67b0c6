// What `batch` and `check` share.
import { Command, Option } from 'commander';
import { withDeployOptions } from './deploy-options.js';
import { withProjectOptions, type ProjectFlags } from './project-options.js';
import { withSourceOptions, type SourceFlags } from './source-options.js';

export interface FleetFlags extends SourceFlags, ProjectFlags {
  readonly quiet?: boolean;
  readonly verbose?: boolean;
}

/** These write a folder for one configuration. */
const NOT_FOR_FLEETS = ['target', 'name', 'sidecar'];

export function withFleetOptions(command: Command): Command {
  withProjectOptions(withSourceOptions(command))
    .addOption(new Option('--format <format>', 'of the Envoy configurations').choices(['yaml', 'json']))
    .option('--admin <address>', "turn Envoy's admin interface on, at IP:PORT or on a unix socket")
    .option('--strict', 'exit with 1 if anything is unmapped and not waived')
    .addOption(new Option('-q, --quiet', 'print only what fails').conflicts('verbose'))
    .option('-v, --verbose', 'print a line for each configuration');
  for (const option of withDeployOptions(new Command()).options) {
    if (!NOT_FOR_FLEETS.includes(option.name())) command.addOption(option);
  }
  return command;
}
