import type { Reading } from '../input/reading.js';
import type { SourceProxy } from '../model/proxy.js';
import { BLOCKS, processSettings } from './blocks.js';
import { buildScopes } from './build.js';
import type { Config } from './config.js';
import { httpListeners } from './http/listeners.js';
import type { Scope } from './scope.js';
import { streamListeners } from './stream.js';
import { readTree } from './syntax/tree.js';
import { judgeUnused } from './unused.js';
import { Names } from './variables/names.js';
import { Patterns } from './variables/patterns.js';
import { Variables } from './variables/variables.js';

export function readNginx(reading: Reading): SourceProxy {
  const { ledger, workspace } = reading;
  const nodes = readTree(reading);
  const names = new Names(nodes);
  const main = buildScopes(nodes, names, ledger);

  const patterns = new Patterns(ledger);
  const configOf = (top: Scope): Config => {
    const variables = new Variables(top, names, patterns, ledger);
    return {
      top,
      ledger,
      workspace,
      names,
      patterns,
      variables,
      cutOff: new Map(),
      entered: new Set(),
      servingLost: new Map(),
      known: new Map(),
    };
  };
  const configs = [...main.own(BLOCKS.http), ...main.own(BLOCKS.stream)].flatMap(({ scope }) =>
    scope ? [configOf(scope)] : [],
  );
  return {
    listeners: configs.flatMap((config) =>
      config.top.context === 'http' ? httpListeners(config) : streamListeners(config),
    ),
    process: processSettings(main),
    afterwards: () => judgeUnused(main, configs, ledger),
  };
}
