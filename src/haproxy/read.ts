import type { Reading } from '../input/reading.js';
import type { SourceProxy } from '../model/proxy.js';
import { Configuration } from './configuration.js';
import { keywordOf } from './directives.js';
import { readListeners } from './frontend/listeners.js';
import { processSettings } from './global.js';
import { noteUnusedCounters } from './rules/tracking.js';
import { load } from './syntax/load.js';
import { judgeRest } from './verdicts.js';

/** Builds the model from the listeners down, so a line that no traffic can reach is never read. */
export function readHaproxy(reading: Reading): SourceProxy {
  const config = new Configuration(reading, load(reading, keywordOf));
  const proxy = { listeners: readListeners(config), process: processSettings(config) };
  noteUnusedCounters(config);
  judgeRest(config);
  return proxy;
}
