import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { InputError } from '../../input/error.js';

export const LOOPBACK = '127.0.0.1';

/** Below the ports that the system hands out by itself, so that none is taken between the choice and the use. */
const [FIRST_PORT, LAST_PORT] = [10_240, 32_000];
const MOST_TRIES = 1000;

export async function freePort(taken: ReadonlySet<number>): Promise<number> {
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const port = randomInt(FIRST_PORT, LAST_PORT);
    if (taken.has(port)) continue;
    const server = createServer().listen(port, LOOPBACK);
    const isFree = await once(server, 'listening').then(
      () => true,
      () => false,
    );
    await new Promise((resolve) => server.close(resolve));
    if (isFree) return port;
  }
  throw new InputError(`no port can be opened on ${LOOPBACK}; is the loopback interface up?`);
}

/** `place` is a loopback port or a socket's path. */
export async function isListening(place: number | string): Promise<boolean> {
  const socket = typeof place === 'string' ? connect(place) : connect(place, LOOPBACK);
  const connected = await once(socket, 'connect').then(
    () => true,
    () => false,
  );
  socket.destroy();
  return connected;
}
