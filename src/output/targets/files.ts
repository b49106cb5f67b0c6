// What every target is given, and the files that several of them share.
import { join } from 'node:path';
import type { Target } from '../../deployment-options.js';
import { CANARY_KEY } from '../../envoy/operation-canary.js';
import { withRuntimeFolder, withRuntimeValues } from '../../envoy/operation.js';
import type { Bootstrap } from '../../envoy/resources.js';
import type { Report } from '../../report/report.js';
import { renderConfig } from '../config.js';
import type { OutputFile } from '../write.js';
import { RUNTIME_FOLDER, type Plan } from './plan.js';

export interface Subject {
  readonly bootstrap: Bootstrap;
  readonly report: Report;
  readonly plan: Plan;
  readonly target: Target;
}

export const BOOTSTRAP_FILE = 'envoy.yaml';

/** The share leaves the bootstrap, which then stays the same whatever the share is. */
export const withShareIn = (root: string, bootstrap: Bootstrap): Bootstrap =>
  withRuntimeFolder(withRuntimeValues(bootstrap, { [CANARY_KEY]: undefined }), root);

/** `root` is where Envoy will find the canary's share. */
export function bootstrapText({ bootstrap, report, plan }: Subject, root: string): string {
  return renderConfig(plan.canary === undefined ? bootstrap : withShareIn(root, bootstrap), report).text;
}

export function shareFile({ plan: { canary }, target }: Subject): OutputFile[] {
  return canary === undefined
    ? []
    : [{ path: join(target.folder, RUNTIME_FOLDER, CANARY_KEY), content: `${canary}\n` }];
}

export const concurrency = ({ model }: Plan): string[] =>
  model.process.workers ? ['--concurrency', String(model.process.workers)] : [];
