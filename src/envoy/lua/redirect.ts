// The script that carries a request through the internal redirect to an error page.
import { METADATA } from '../expression/leaves.js';
import { luaString, table } from './syntax.js';

/** Names the error page. Envoy takes it out of every request from a client, so only its own redirect can set it. */
export const PAGE_HEADER = 'x-error-page';
/** The request as it was before a route changed it. */
export const REQUEST_HEADER = 'x-failed-request';
export const REQUEST_KEY = 'failed_request';

/** It fits the smallest buffer limit in common use. */
const LARGEST_BODY = 32 * 1024;

/**
 * Envoy redirects the request as the failed route left it, and as a GET. So the script keeps the headers that routes
 * change, and puts them back. It also waits for the body, because Envoy hangs if it is to redirect a request that is
 * still arriving; a tunnel, or a request with a large or endless body, is left without the key, and so is never redirected.
 */
export function redirectScript(changed: readonly string[]): string {
  return `local KEPT = ${table([':authority', ':path', ...changed].map(luaString))}

local function keep(handle)
  local headers = handle:headers()
  local method, length = headers:get(":method"), headers:get("content-length")
  if headers:get("upgrade") or headers:get("transfer-encoding") or tonumber(length or 0) > ${LARGEST_BODY} then return end
  if not length and method:find("^P") and handle:streamInfo():protocol():find("^HTTP/[23]") then return end
  if length then handle:body() end
  local words = { method, length or "0" }
  for _, name in ipairs(KEPT) do
    for at = 0, handle:headers():getNumValues(name) - 1 do
      local value = handle:headers():getAtIndex(name, at):gsub("[%%%s]", function(byte) return ("%%%02X"):format(byte:byte()) end)
      table.insert(words, name .. "=" .. value)
    end
  end
  handle:streamInfo():dynamicMetadata():set("${METADATA}", "${REQUEST_KEY}", table.concat(words, " "))
end

local function restore(handle, words)
  local method, length, lines = words:match("^(%S+) (%S+) (.*)")
  local body = handle:body()
  local headers = handle:headers()
  headers:remove("${REQUEST_HEADER}")
  for _, name in ipairs(KEPT) do headers:remove(name) end
  for name, value in lines:gmatch("([^ =]+)=(%S*)") do
    headers:add(name, (value:gsub("%%(%x%x)", function(hex) return string.char(tonumber(hex, 16)) end)))
  end
  -- A request whose body is gone stays a GET.
  if tonumber(length) == (body and body:length() or 0) then headers:replace(":method", method) end
  if body then headers:replace("content-length", body:length()) end
  if method == "HEAD" then handle:streamInfo():dynamicMetadata():set("${METADATA}.head", "head", true) end
end

function envoy_on_request(handle)
  local words = handle:headers():get("${REQUEST_HEADER}")
  if words then restore(handle, words) else keep(handle) end
end

-- Envoy has forgotten that a redirected HEAD gets no body.
function envoy_on_response(handle)
  if not handle:streamInfo():dynamicMetadata():get("${METADATA}.head") then return end
  for chunk in handle:bodyChunks() do chunk:setBytes("") end
end
`;
}
