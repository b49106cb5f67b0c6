// The script that turns `:path` into the model's `normalPath`.
import { METADATA } from '../expression/leaves.js';

/** Signs that clients send as they are, and that the canonical form escapes. In Lua's syntax. */
const UNSAFE = '"<>\\\\^`{|}';

/**
 * Changing `:path` makes Envoy look the route up again, so a clean path leaves early. With `routesOnRawPath` the first
 * look-up is wrong even then, because it did not find the client's path in the metadata.
 */
export function normaliseScript(routesOnRawPath: boolean): string {
  return `function envoy_on_request(handle)
  local path, query = (handle:headers():get(":path") or ""):match("^([^?]*)(.*)")
  local saved = handle:streamInfo():dynamicMetadata()
  saved:set("${METADATA}", "path", path)
  saved:set("${METADATA}", "target", path .. query)${routesOnRawPath ? '\n  handle:clearRouteCache()' : ''}
  if not (path:find('[%%${UNSAFE}]') or path:find("/[/.]")) then return end
  local valid, kept = not (path:find("%%00") or path:gsub("%%%x%x", ""):find("%%")), {}
  path = path:gsub("%%(%x%x)", function(hex) return string.char(tonumber(hex, 16)) end)
  for segment in path:gmatch("/[^/]+") do
    if segment == "/.." then valid = valid and table.remove(kept)
    elseif segment ~= "/." then table.insert(kept, segment) end
  end
  if not valid then handle:respond({ [":status"] = "400" }) end
  path = table.concat(kept) .. (path:find("/%.?%.?$") and "/" or "")
  path = path:gsub('[%c #%%?${UNSAFE}\\128-\\255]', function(byte) return ("%%%02X"):format(byte:byte()) end)
  handle:headers():replace(":path", path .. query)
end
`;
}
