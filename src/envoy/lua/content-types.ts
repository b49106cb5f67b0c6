// The script that gives a file its content type.
import { METADATA } from '../expression/leaves.js';
import { field, luaString, table } from './syntax.js';

export function contentTypeScript(types: ReadonlyMap<string, string>): string {
  return `local TYPES = ${table([...types].map(([suffix, type]) => field(suffix, luaString(type))))}

function envoy_on_request(handle)
  local suffix = handle:headers():get(":path"):match("^[^?]*"):match("%.([^./]*)$") or ""
  handle:streamInfo():dynamicMetadata():set("${METADATA}.file", "suffix", suffix:lower())
end

function envoy_on_response(handle)
  local file = handle:streamInfo():dynamicMetadata():get("${METADATA}.file")
  local type = file and handle:headers():get(":status"):find("^2") and TYPES[file.suffix]
  if type then handle:headers():replace("content-type", type) end
end
`;
}
