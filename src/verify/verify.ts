// Runs the source proxy and Envoy side by side, on loopback, and sends both the same requests.
import { statSync } from 'node:fs';
import type { SourceFile } from '../input/workspace.js';
import type { Directive } from '../model/directive.js';
import { poolsOf } from '../model/listeners.js';
import type { FlatProxy } from '../model/proxy.js';
import type { Source, TranslateOptions } from '../options.js';
import { compile, type Compilation } from '../pipeline.js';
import { MASKED } from '../report/secret-shapes.js';
import { secretMask } from '../report/secrets.js';
import { Bench } from './bench.js';
import { copyEnvoy } from './copy/envoy.js';
import { Stage } from './copy/stage.js';
import { Judge } from './judge.js';
import { play, type Trial } from './play.js';
import { plainProbe, planProbes, unreached, withOwnClients } from './probes/plan.js';
import { replayProbes } from './probes/replay.js';
import { findProgram, type ProgramName } from './programs.js';
import { summarise, type Verification } from './result.js';
import { Sandbox } from './sandbox.js';
import { prepareSource } from './sources.js';

export interface VerifyOptions extends TranslateOptions {
  /** Otherwise from $ENVOY and the PATH. */
  readonly programs?: Partial<Record<ProgramName, string>>;
  /** A bootstrap to check in place of the translation. */
  readonly envoyConfig?: object;
  /** An access log or a list of URLs. */
  readonly requests?: SourceFile;
  readonly onProgress?: (doing: string, done?: number, total?: number) => void;
}

export interface Verified {
  readonly result: Verification;
  readonly compilation: Compilation;
  readonly trials: readonly Trial[];
}

/** Throws an InputError if it cannot run. */
export async function verify(inputs: readonly Source[], options: VerifyOptions): Promise<Verified> {
  const { envoyConfig, requests, programs = {}, onProgress = () => undefined } = options;
  const compilation = compile(inputs, options);
  const { source: kind, workspace, ledger, model, bootstrap } = compilation;
  const [program, envoyProgram] = [findProgram(kind, programs[kind]), findProgram('envoy', programs.envoy)];
  const pools = poolsOf(model.listeners);
  const servers = pools.flatMap((pool) => pool.servers);
  const sources = inputs.map(({ file, content }) => workspace.admit(file, content));
  const mask = secretMask(ledger.secrets);
  const reading = { sources, workspace, ledger, env: options.env ?? {}, ambientEnv: options.ambientEnv ?? {} };

  return Sandbox.with(async (sandbox) => {
    onProgress(`Starting ${kind} and Envoy on loopback`);
    const stage = new Stage(sandbox, workspace, Math.max(400, 15 * servers.filter(({ check }) => check).length));
    const sourceCopy = await prepareSource(
      kind,
      program,
      reading,
      servers.map(({ address }) => address),
      stage,
    );
    const certificates = kind === 'nginx' && hasKeyTypeChoice(model) ? [] : [...stage.certificatePaths.values()];
    const envoyCopy = copyEnvoy(envoyConfig ?? bootstrap, bootstrap, stage);
    const translationCopy = envoyConfig && copyEnvoy(bootstrap, bootstrap, stage);

    const doors = [...stage.doors.values()];
    const replayed =
      requests &&
      replayProbes(
        requests,
        doors.map((door) => plainProbe(door, model)),
      );
    const probes = withOwnClients([...planProbes(model, doors, lostChoices(compilation)), ...(replayed?.probes ?? [])]);

    const bench = new Bench(stage);
    try {
      await bench.openUpstreams();
      const source = bench.startSource(sourceCopy);
      const envoy = bench.startEnvoy('envoy', envoyProgram, envoyCopy);
      const translation = translationCopy && bench.startEnvoy('translation', envoyProgram, translationCopy);
      for (const side of [source, envoy, ...(translation ? [translation] : [])]) await bench.waitFor(side);
      const table = { bench, source, envoy, translation, pools, certificates, kindOfFile };
      const trials = await play(table, probes, (done) => onProgress('Probing', done, probes.length));
      const result = summarise({
        source: kind,
        stage,
        trials,
        skippedRequests: replayed?.skipped,
        judge: new Judge(compilation, stage.removals),
        unreached: unreached(model, trials),
        mask: (text) => mask(text.replace(/(?<=\bBasic )[\w+/=]+/gi, MASKED)),
      });
      return { result, compilation, trials };
    } finally {
      bench.upstreams.close();
    }
  });
}

/** nginx chooses among the certificates of one server by their type of key, which all stand-ins share. */
const hasKeyTypeChoice = ({ listeners }: FlatProxy): boolean =>
  listeners.some(({ tls }) => tls.some(({ certificates }) => certificates.length > 1));

/** Lines that choose requests by path and that no route comes from. If the translation has lost one, only a probe made from its text can show it. */
function lostChoices({ report }: Compilation): Directive[] {
  return report.directives.filter(
    ({ name, output }) =>
      !output?.length && /^(location|acl|use_backend|monitor-uri|stats uri|redirect|http-request .*)$/.test(name),
  );
}

/** Both proxies serve static files from where this machine has them. */
function kindOfFile(path: string): 'file' | 'folder' | undefined {
  try {
    return statSync(path).isDirectory() ? 'folder' : 'file';
  } catch {
    return undefined;
  }
}
