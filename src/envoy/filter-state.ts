import type { Settings } from './resources.js';

/** One entry of a set_filter_state filter. `factory` is for keys that Envoy does not know by name. */
export function stateValue(key: string, format: string, factory?: string): Settings {
  return {
    object_key: key,
    factory_key: factory,
    format_string: { text_format_source: { inline_string: format }, omit_empty_values: true },
    skip_if_empty: true,
  };
}
