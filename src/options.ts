import type { DeploymentOptions } from './deployment-options.js';
import type { SourceKind } from './input/detect.js';
import { InputError } from './input/error.js';
import type { FileSystem } from './input/files.js';
import type { Whereabouts } from './input/workspace.js';
import { isIpAddress } from './model/network.js';
import type { Address } from './model/pool.js';
import type { Waiver } from './report/waiver.js';

export interface Source {
  /** The name that the report gives it. Relative names in the configuration start from its folder. */
  readonly file: string;
  readonly content: string | Uint8Array;
}

export interface TranslateOptions extends Whereabouts, DeploymentOptions {
  /** Told from the content, if left out. */
  readonly from?: SourceKind;
  readonly format?: 'yaml' | 'json';
  /** HAProxy's variables, and `${NAME}` placeholders in nginx files. */
  readonly env?: Readonly<Record<string, string>>;
  /** Further variables for HAProxy alone, such as `process.env`. */
  readonly ambientEnv?: Readonly<Record<string, string | undefined>>;
  /** Where includes, pattern files and the like are read. By default there are none. */
  readonly files?: FileSystem;
  /** Each as `FILE:LINE[:COLUMN]` or a directive's name. */
  readonly waive?: readonly (string | Waiver)[];
  /** False: native Envoy only. */
  readonly lua?: boolean;
  /** Where Envoy's admin interface listens. It is off by default. */
  readonly admin?: string;
}

/** Reads `IP:PORT`, `[IPv6]:PORT`, a port on loopback, or the path of a unix socket. */
export function parseAddress(text: string): Address {
  if (/^(unix:)?[/@.]/.test(text)) return { kind: 'unix', path: text.replace(/^unix:/, '') };
  const [, bracketed, plain, port] = /^(?:(?:\[(.*)\]|([^:]*)):)?(\d+)$/.exec(text) ?? [];
  const named = bracketed ?? plain;
  const host = !named || named === 'localhost' ? '127.0.0.1' : named === '*' ? '0.0.0.0' : named;
  if (!port || Number(port) > 65535 || !isIpAddress(host)) {
    throw new InputError(`"${text}" is not an address: write IP:PORT, [IPv6]:PORT or the path of a socket`);
  }
  return { kind: 'inet', host, port: Number(port) };
}
