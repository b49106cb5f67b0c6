import { posix } from 'node:path';
import { placesOf } from './envoy/annotation.js';
import { lower } from './envoy/bootstrap.js';
import type { Bootstrap } from './envoy/resources.js';
import { readHaproxy } from './haproxy/read.js';
import { detectSource, type SourceKind } from './input/detect.js';
import { InputError } from './input/error.js';
import { memoryFiles } from './input/files.js';
import { Workspace } from './input/workspace.js';
import type { FlatProxy } from './model/proxy.js';
import { simplify } from './model/simplify.js';
import { readNginx } from './nginx/read.js';
import { parseAddress, type Source, type TranslateOptions } from './options.js';
import { Ledger } from './report/ledger.js';
import { buildReport, type Report } from './report/report.js';
import { parseWaiver } from './report/waiver.js';

/** A translation with its intermediate forms, for the commands that look inside. */
export interface Compilation {
  readonly source: SourceKind;
  readonly workspace: Workspace;
  readonly ledger: Ledger;
  readonly model: FlatProxy;
  readonly bootstrap: Bootstrap;
  readonly report: Report;
}

export function compile(inputs: readonly Source[], options: TranslateOptions): Compilation {
  const workspace = new Workspace(options.files ?? memoryFiles({}), posix.dirname(inputs[0]?.file ?? '.'), options);
  const sources = inputs.map(({ file, content }) => workspace.admit(file, content));
  if (!sources[0]) throw new InputError('there is nothing to translate');
  const source = options.from ?? detectSource(sources[0]);
  const ledger = new Ledger(
    options.waive?.map((waiver) => (typeof waiver === 'string' ? parseWaiver(waiver) : waiver)),
  );

  const read = source === 'haproxy' ? readHaproxy : readNginx;
  const model = simplify(
    read({ sources, workspace, ledger, env: options.env ?? {}, ambientEnv: options.ambientEnv ?? {} }),
    ledger,
  );
  const bootstrap = lower(
    model,
    { lua: options.lua ?? true, admin: options.admin === undefined ? undefined : parseAddress(options.admin) },
    ledger,
  );
  const report = buildReport({
    source,
    ledger,
    filesRead: [...workspace.read.keys()],
    outputs: placesOf(bootstrap),
    sources: workspace.read,
    env: { ...options.ambientEnv, ...options.env },
    output: bootstrap,
  });
  return { source, workspace, ledger, model, bootstrap, report };
}
