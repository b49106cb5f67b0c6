// The running proxies and stand-ins, side by side.
import { setTimeout as sleep } from 'node:timers/promises';
import { createSecureContext } from 'node:tls';
import { InputError } from '../input/error.js';
import { headerValues, type Response } from '../model/evaluate-request.js';
import type { EnvoyCopy } from './copy/envoy.js';
import type { Stage } from './copy/stage.js';
import type { Door, Entrance } from './doors.js';
import type { Probe } from './probes/probe.js';
import type { Running } from './sandbox.js';
import { COPY_NAME, sourceComplaint, type SourceProgram } from './sources.js';
import { envoyComplaint } from './validate.js';
import { NO_REPLY, send, type Errand, type Reply } from './wire/client.js';
import { isListening } from './wire/ports.js';
import { HIT_HEADER, Upstreams, type Hit } from './wire/upstreams.js';

const START_PATIENCE_MS = 120_000;
const PATIENCE_MS = 4000;
/** On a busy machine, a proxy that is silent may only be slow. */
const LONG_PATIENCE_MS = 15_000;
/** After this many long waits in vain, silence is what the proxy does, and the rest are cut short. */
const MOST_LONG_SILENCES = 4;
const SHORT_PATIENCE_MS = 1500;

/** One running proxy. */
export interface Side {
  readonly name: 'source' | 'envoy' | 'translation';
  readonly entrances: ReadonlyMap<Door, Entrance>;
  readonly process: Running;
  /** Why it is not running. */
  readonly complaint: () => InputError;
}

export interface Exchange {
  readonly reply: Reply;
  readonly hits: readonly Hit[];
  /** The port that was connected to. */
  readonly port?: number;
}

export interface Manner {
  readonly answer?: Response;
  /** Leaves time for requests that the proxy makes on the side. */
  readonly lingerMs: number;
  readonly isPatient: boolean;
}

export class Bench {
  readonly upstreams: Upstreams;
  private readonly identities: Errand['identities'];

  private longSilences = 0;

  constructor(readonly stage: Stage) {
    const { authority } = stage;
    this.upstreams = new Upstreams(authority.issue(['upstream.invalid']).pem + authority.key);
    const client = { cert: authority.issue(['client.invalid']).pem, key: authority.key };
    this.identities = { anonymous: createSecureContext(), certified: createSecureContext(client) };
  }

  async openUpstreams(): Promise<void> {
    await this.stage.choosePorts();
    await this.upstreams.open();
    const udp = [...this.stage.doors.values()].some((door) => door.udp);
    for (const [label, { number }] of this.stage.upstreams) await this.upstreams.listen(label, number, udp);
  }

  startSource(source: SourceProgram): Side {
    const { stage } = this;
    const file = stage.sandbox.write(COPY_NAME, stage.fill(source.copy.text));
    const process = stage.sandbox.start(source.program, source.argsFor(file), { env: source.env });
    const entrances = new Map(
      [...stage.doors.values()].map((door) => [door, { at: door.at, header: door.proxyProtocol !== 'none' }]),
    );
    return { name: 'source', entrances, process, complaint: () => sourceComplaint(source, process.output(), stage) };
  }

  startEnvoy(name: Side['name'], program: string, { text, entrances }: EnvoyCopy): Side {
    const file = this.stage.sandbox.write(`${name}.json`, this.stage.fill(text));
    const flags = ['--disable-hot-restart', '--concurrency', '1', '--log-level', 'info', '--log-format', '%v'];
    const process = this.stage.sandbox.start(program, [...flags, '-c', file]);
    const complaint = (): InputError =>
      new InputError(`Envoy rejects the configuration: ${envoyComplaint(process.output(), file)}`);
    return { name, entrances, process, complaint };
  }

  async waitFor(side: Side): Promise<void> {
    const last = [...side.entrances].findLast(([door]) => !door.udp)?.[1];
    // Envoy binds its ports long before it serves them.
    const isReady = async (): Promise<boolean> =>
      side.name === 'source'
        ? last
          ? isListening(this.placeOf(last))
          : sleep(300, true)
        : side.process.output().includes('starting workers');
    for (const deadline = Date.now() + START_PATIENCE_MS; !(await isReady()); await sleep(25)) {
      if (!side.process.isAlive()) throw side.complaint();
      if (Date.now() > deadline)
        throw new InputError(
          `${side.name === 'source' ? 'the source proxy' : 'Envoy'} did not start within two minutes`,
        );
    }
  }

  private placeOf({ at }: Entrance): number | string {
    return typeof at === 'string' ? this.stage.fill(at) : at.number;
  }

  async exchange(side: Side, probe: Probe, { answer, lingerMs, isPatient }: Manner): Promise<Exchange> {
    const entrance = side.entrances.get(probe.door);
    if (!entrance) return { reply: NO_REPLY, hits: [] };
    const [mark, to] = [this.upstreams.expect(answer), this.placeOf(entrance)];
    const isUsedToSilence = this.longSilences >= MOST_LONG_SILENCES && !probe.down;
    const patienceMs = isUsedToSilence ? SHORT_PATIENCE_MS : isPatient ? LONG_PATIENCE_MS : PATIENCE_MS;
    const start = Date.now();
    const reply = await send({ probe, mark, to, header: entrance.header, patienceMs, identities: this.identities });
    if (Date.now() - start >= LONG_PATIENCE_MS) this.longSilences++;
    if (lingerMs) await sleep(lingerMs);
    const hits = this.upstreams.collect(mark, headerValues(reply.headers, HIT_HEADER)[0]);
    return { reply, hits, port: typeof to === 'number' ? to : undefined };
  }
}
