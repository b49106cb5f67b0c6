// Real Envoy on a unix socket, for tests that send it requests.
import { request, type IncomingHttpHeaders, type OutgoingHttpHeaders } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { findProgram } from '../../src/verify/programs.js';
import type { Sandbox } from '../../src/verify/sandbox.js';

export interface Sent {
  method?: string;
  headers?: OutgoingHttpHeaders;
  body?: string;
}

export type Send = (
  path: string,
  sent?: Sent,
) => Promise<{ status?: number; headers: IncomingHttpHeaders; body: string }>;

export async function serve(sandbox: Sandbox, bootstrap: object, socketPath: string): Promise<Send> {
  const config = sandbox.write('envoy.json', JSON.stringify(bootstrap));
  const envoy = sandbox.start(findProgram('envoy'), ['-c', config, '--concurrency', '1', '--disable-hot-restart']);
  while (envoy.isAlive() && !envoy.output().includes('starting workers')) await sleep(50);
  if (!envoy.isAlive()) throw new Error(envoy.output().slice(-1500));
  return (path, { method, headers, body } = {}) =>
    new Promise((resolve, reject) => {
      request({ socketPath, path, method, headers, agent: false, timeout: 10_000 }, (response) => {
        text(response).then(
          (content) => resolve({ status: response.statusCode, headers: response.headers, body: content }),
          reject,
        );
      })
        .on('timeout', () => reject(new Error(`no answer to ${path}`)))
        .on('error', reject)
        .end(body);
    });
}
