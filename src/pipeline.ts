import { posix } from 'node:path';
import { completeDeployment, planDeployment, type CompileOptions } from './deployment.js';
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
import { parseAddress, type Source } from './options.js';
import type { Plan } from './output/targets/plan.js';
import { PROJECT } from './report/catalogue/project.js';
import { Ledger } from './report/ledger.js';
import { buildReport, type Report } from './report/report.js';
import { parseWaiver } from './report/waiver.js';

/** A translation with its intermediate forms, for the commands that look inside. */
export interface Compilation {
  readonly source: SourceKind;
  readonly workspace: Workspace;
  readonly ledger: Ledger;
  readonly model: FlatProxy;
  /** The model as the deployment options change it, which is what the bootstrap holds. */
  readonly plan: Plan;
  readonly bootstrap: Bootstrap;
  readonly report: Report;
}

export function compile(inputs: readonly Source[], options: CompileOptions): Compilation {
  if (!inputs[0]) throw new InputError('there is nothing to translate');
  const { env = {}, ambientEnv = {}, files = memoryFiles({}), waive = [] } = options;
  const ledger = new Ledger(waive.map((waiver) => (typeof waiver === 'string' ? parseWaiver(waiver) : waiver)));
  const workspace = new Workspace(files, posix.dirname(inputs[0].file), options, (notice, at) =>
    ledger.notice(notice, at),
  );
  for (const [from, to] of Object.entries(options.mapPaths ?? {}))
    if (!files.list(to) && files.read(to) === undefined) ledger.notice(PROJECT.mappedToNothing(from));

  return workspace.showingErrors(() => {
    const sources = inputs.map(({ file, content }) => workspace.admit(file, content));
    const source = detectSource(sources, options.from);
    const read = source === 'haproxy' ? readHaproxy : readNginx;
    const model = simplify(read({ sources, workspace, ledger, env, ambientEnv }), ledger);
    const admin = options.admin === undefined ? undefined : parseAddress(options.admin);
    const plan = planDeployment(model, source, options, ledger);
    const lowered = lower(plan.model, { lua: options.lua ?? true, admin }, ledger);
    const bootstrap = completeDeployment(lowered, plan, options, ledger);
    const report = buildReport({
      source,
      ledger,
      filesRead: [...workspace.read.keys()],
      outputs: options.tracesOutput === false ? undefined : placesOf(bootstrap),
      sources: workspace.read,
      env: { ...ambientEnv, ...env },
      output: bootstrap,
    });
    return { source, workspace, ledger, model, plan, bootstrap, report };
  });
}
