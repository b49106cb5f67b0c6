// The filters that keep values for later steps.
import type { Origins } from '../../model/directive.js';
import { from } from '../annotation.js';
import type { Expressions } from '../expression/expressions.js';
import { METADATA } from '../expression/leaves.js';
import { extension, type Extension } from '../resources.js';
import { SINCE } from '../versions.js';
import type { HttpContext } from './context.js';

const STRING_FUNCTIONS = extension('envoy.formatter.cel', 'formatter.cel.v3.Cel', {
  cel_config: { enable_string_conversion: true, enable_string_concat: true, enable_string_functions: true },
});

export function variablesFilter({ expressions, filters, ledger }: HttpContext, rerouted: Origins | undefined): void {
  if (expressions.extractions.size) filters.use('variables', 'client_host', () => extractionsFilter(expressions));
  if (!expressions.variables.length) return;
  if (rerouted) ledger.needsEnvoy(SINCE.rerouteOnFilterState, 'routing on a computed value', rerouted);
  const on_request_headers = expressions.variables.map(({ key, format, isAddress, extended, origins }) => {
    if (extended) ledger.needsEnvoy(SINCE.celStringFunctions, "CEL's string functions", origins);
    return from(origins.slice(0, 1), `variable ${key}`, {
      object_key: key,
      factory_key: isAddress ? 'envoy.network.ip' : 'envoy.string',
      format_string: {
        text_format_source: { inline_string: format },
        omit_empty_values: true,
        formatters: extended ? [STRING_FUNCTIONS] : undefined,
      },
    });
  });
  const config = { clear_route_cache: rerouted && true, on_request_headers };
  filters.use('variables', 'variables', () =>
    extension('variables', 'filters.http.set_filter_state.v3.Config', config),
  );
}

function extractionsFilter({ extractions }: Expressions): Extension {
  const request_rules = [...extractions.values()].map(({ key, rewrite }) => ({
    header: ':authority',
    on_header_present: { metadata_namespace: METADATA, key, regex_value_rewrite: rewrite },
  }));
  return extension('client_host', 'filters.http.header_to_metadata.v3.Config', { request_rules });
}

/** `addresses` holds a format for each key. */
export function connectionStateFilter(addresses: ReadonlyMap<string, string>): Extension {
  const on_new_connection = [...addresses].map(([object_key, format]) => ({
    object_key,
    factory_key: 'envoy.network.ip',
    format_string: { text_format_source: { inline_string: format } },
  }));
  return extension('connection_addresses', 'filters.network.set_filter_state.v3.Config', { on_new_connection });
}
