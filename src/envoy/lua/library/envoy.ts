// Lua functions that read and change a request or a response.
import { METADATA } from '../../expression/leaves.js';

export const ENVOY_FUNCTIONS = {
  header: `
local function header(handle, name)
  return handle:headers():getAtIndex(name, 0) or ""
end`,

  saved: `
local function saved(handle, key)
  return (handle:streamInfo():dynamicMetadata():get("${METADATA}") or {})[key] or ""
end`,

  save: `
local function save(handle, key, value)
  handle:streamInfo():dynamicMetadata():set("${METADATA}", key, value)
end`,

  flag: `
local function flag(handle, key, holds)
  save(handle, key, holds and "1" or "")
end`,

  must: `
-- Envoy lets a request go on after an error in a script.
local function must(work, handle)
  local done, problem = pcall(work, handle)
  if not done then
    handle:logErr(tostring(problem))
    handle:respond({ [":status"] = "500" })
  end
end`,

  once: `
local function once(work)
  local result
  return function()
    result = result or { work() }
    return result[1]
  end
end`,

  host_name: `
local function host_name(handle)
  local host = header(handle, ":authority"):lower()
  return host:match("^%[.*%]") or (host:match("^[^:]*"):gsub("%.$", ""))
end`,

  without_port: `
local function without_port(address)
  return address:match("^%[?(.-)%]?:%d+$") or ""
end`,

  tls: `
local function tls(handle, detail)
  local connection = handle:streamInfo():downstreamSslConnection()
  return connection and connection[detail](connection) or ""
end`,

  take: `
local function take(handle, name)
  local value = handle:headers():get(name) or ""
  handle:headers():remove(name)
  return value
end`,

  put: `
local function put(handle, name, value)
  handle:headers():remove(name)
  if value ~= "" then handle:headers():add(name, value) end
end`,

  append: `
local function append(handle, name, value)
  if value ~= "" then handle:headers():add(name, value) end
end`,

  header_lines: `
local function header_lines(handle, name)
  local lines = {}
  for at = 1, handle:headers():getNumValues(name) do lines[at] = handle:headers():getAtIndex(name, at - 1) end
  return lines
end`,

  rewrite_lines: `
-- A line for which change gives nil is dropped.
local function rewrite_lines(handle, name, change)
  local lines = header_lines(handle, name)
  handle:headers():remove(name)
  for _, line in ipairs(lines) do
    line = change(line)
    if line then handle:headers():add(name, line) end
  end
end`,

  replace_response: `
local function replace_response(handle, status, headers, body)
  local names = {}
  for name in pairs(handle:headers()) do table.insert(names, name) end
  for _, name in ipairs(names) do handle:headers():remove(name) end
  handle:headers():add(":status", status)
  for _, line in ipairs(headers) do append(handle, line[1], line[2]) end
  handle:body(true):setBytes(body)
end`,

  request_headers: `
-- The client's headers, less those of its body and its connection.
local function request_headers(handle)
  local copy = {}
  for name, value in pairs(handle:headers()) do
    copy[name] = copy[name] or {}
    table.insert(copy[name], value)
  end
  for name in ("content-length transfer-encoding expect upgrade connection x-envoy-external-address"):gmatch("%S+") do
    copy[name] = nil
  end
  copy["x-forwarded-proto"], copy["x-client-proto"] = copy["x-client-proto"], nil
  return copy
end`,

  add_line: `
local function add_line(headers, name, value)
  if value == "" then return end
  headers[name] = type(headers[name]) == "table" and headers[name] or { headers[name] }
  table.insert(headers[name], value)
end`,

  unless_empty: `
local function unless_empty(value)
  return value ~= "" and value or nil
end`,

  first_line: `
local function first_line(lines)
  return type(lines) == "table" and lines[1] or lines
end`,

  joined_lines: `
local function joined_lines(lines)
  return type(lines) == "table" and table.concat(lines, ",") or lines
end`,

  ask: `
local function ask(handle, cluster, headers, timeout_ms)
  local options = { timeout_ms = timeout_ms, send_xff = false, return_duplicate_headers = true }
  return (handle:httpCall(cluster, headers, nil, options))
end`,

  obey: `
-- Comes back only if the answer admits the request.
local function obey(handle, answer)
  local status = answer[":status"]
  if status == "401" then handle:respond({ [":status"] = status, ["www-authenticate"] = answer["www-authenticate"] }) end
  if not status:find("^2") then handle:respond({ [":status"] = status == "403" and status or "500" }) end
end`,

  servers_up: `
local function servers_up(handle, cluster, question)
  local answer = handle:httpCall(cluster, { [":method"] = "GET", [":path"] = question, [":authority"] = cluster }, nil, 1000)
  return answer[":status"] == "200"
end`,
};
