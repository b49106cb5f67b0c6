import { InputError } from '../input/error.js';
import type { Reading } from '../input/reading.js';
import type { SourceProxy } from '../model/proxy.js';

export function readNginx({ sources }: Reading): SourceProxy {
  throw new InputError('only HAProxy configurations can be read', sources[0]);
}
