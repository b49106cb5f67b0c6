import type { Configuration } from './configuration.js';
import { MAPPED, type Keywords } from './keyword.js';
import { oneOf } from './syntax/arguments.js';
import type { Section } from './syntax/section.js';

export const MODE_KEYWORDS: Keywords = { mode: MAPPED, disabled: MAPPED, enabled: MAPPED };

/** A mode that cannot be read counts as HTTP, so that the section's rules are not passed over. */
export function speaksHttp(config: Configuration, proxy: Section): boolean {
  if (!proxy.last('mode')) return false;
  return config.setting(proxy, 'mode', (word) => oneOf(word, 'http', 'tcp')) !== 'tcp';
}

export function isDisabled(config: Configuration, proxy: Section): boolean {
  return config.option(proxy, 'disabled', 'enabled')?.key === 'disabled';
}
