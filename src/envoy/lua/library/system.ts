// Lua functions that need the machine: addresses, files and chance.

export const SYSTEM_FUNCTIONS = {
  ffi: `local ffi = require("ffi")`,

  address_bits: `
-- The family and then the bits, so that a network is a prefix of its addresses.
ffi.cdef("int inet_pton(int family, const char *text, void *bytes);")
local function address_bits(text)
  local bytes, first, last = ffi.new("uint8_t[16]"), 0, 15
  if text:find("%z") then return nil
  elseif ffi.C.inet_pton(2, text, bytes) == 1 then last = 3
  elseif ffi.C.inet_pton(10, text, bytes) ~= 1 then return nil
  elseif ffi.string(bytes, 12) == ("\\0"):rep(10) .. "\\255\\255" then first = 12 end
  local bits = { last - first == 3 and "4" or "6" }
  for at = first * 8, last * 8 + 7 do table.insert(bits, bit.rshift(bytes[bit.rshift(at, 3)], 7 - at % 8) % 2) end
  return table.concat(bits)
end`,

  networks: `
local function networks(list)
  local places = {}
  for at = #list, 1, -1 do
    local address, length = list[at]:match("(.*)/(%d+)")
    places[address_bits(address):sub(1, length + 1)] = at
  end
  return places
end`,

  in_networks: `
-- The place of the first network that holds the address.
local function in_networks(address, places)
  local bits, first = address_bits(address) or "", nil
  for length = 1, #bits do
    local at = places[bits:sub(1, length)]
    if at then first = math.min(at, first or at) end
  end
  return first
end`,

  bare_address: `
local function bare_address(text)
  return text:match("^([%d.]+):%d*$") or text
end`,

  last_address: `
local function last_address(text, skipped)
  local list, found = items(text), ""
  for at = #list, 1, -1 do
    local item = list[at]
    local address = item:match("^%[(.*)%]$") or item:match("^%[(.*)%]:%d+$") or item:match("^([%d.]+):%d+$") or item
    if item ~= "" then
      if not address_bits(address) then break end
      found = address
      if not in_networks(address, skipped) then break end
    end
  end
  return found
end`,

  exists: `
ffi.cdef("int access(const char *path, int mode);")
local function exists(path)
  return not path:find("%z") and ffi.C.access(path, 0) == 0
end`,

  is_folder: `
local function is_folder(path)
  return path ~= "" and exists(path .. "/")
end`,

  is_file: `
local function is_file(path)
  return exists(path) and not exists(path .. "/")
end`,

  read_file: `
local function read_file(path)
  local file = assert(io.open(path, "rb"))
  local content = file:read("*a")
  file:close()
  return content
end`,

  random_id: `
-- Every worker would otherwise draw the same numbers.
math.randomseed(os.time() + tonumber(("%p"):format({})))
local function random_id()
  return (("x"):rep(32):gsub("x", function() return ("%x"):format(math.random(0, 15)) end))
end`,
};
