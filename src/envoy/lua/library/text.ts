// Lua functions on text. They mean what `model/text.ts` does.

export const TEXT_FUNCTIONS = {
  starts: `
local function starts(text, prefix)
  return text:sub(1, #prefix) == prefix
end`,

  ends: `
local function ends(text, suffix)
  return suffix == "" or text:sub(-#suffix) == suffix
end`,

  contains: `
local function contains(text, piece)
  return text:find(piece, 1, true)
end`,

  between: `
local function between(text, min, max)
  return text:find("^%-?%d+$") and tonumber(text) >= min and tonumber(text) <= max
end`,

  leading_number: `
local function leading_number(text)
  return text:match("^%+?(%-?%d+)") or (text == "" and "" or "0")
end`,

  which: `
-- The place of the first entry for which test(text, entry) holds.
local function which(test, text, list)
  for at, entry in ipairs(list) do
    if test(text, entry) then return at end
  end
  return nil
end`,

  some: `
local function some(list, test)
  for _, entry in ipairs(list) do
    if test(entry) then return true end
  end
  return false
end`,

  set: `
local function set(list)
  local members = {}
  for _, entry in ipairs(list) do members[entry] = true end
  return members
end`,

  nth: `
local function nth(list, index)
  return list[index > 0 and index or #list + 1 + index] or ""
end`,

  all_matches: `
local function all_matches(text, pattern)
  local list = {}
  for piece in text:gmatch(pattern) do table.insert(list, piece) end
  return list
end`,

  items: `
local function items(text)
  local list = all_matches(text .. ",", "%s*([^,]*),")
  for at, item in ipairs(list) do list[at] = item:match("^.*%S") or "" end
  return list
end`,

  each_item: `
-- Changes the items of a comma-separated list, and leaves the spaces around them.
local function each_item(text, change)
  return (text:gsub("[^,%s][^,]*", function(piece)
    local item = piece:match("^.*%S")
    return (change(item) or "") .. piece:sub(#item + 1)
  end))
end`,

  values_of: `
-- Every value of name=value among pieces such as cookies.
local function values_of(name, pieces, ignore_case)
  local values = {}
  for _, piece in ipairs(pieces) do
    local start = piece:sub(1, #name + 1)
    if (ignore_case and start:lower() or start) == name .. "=" then table.insert(values, piece:sub(#name + 2)) end
  end
  return values
end`,

  cookies: `
local function cookies(text, stops)
  if stops:find(",") then text = text:gsub("[^;,]+", function(pair) return pair:gsub(" *= *", "=", 1):match("^.*%S") or "" end) end
  return all_matches(text, "[^ \\t" .. stops .. "][^" .. stops .. "]*")
end`,

  escape: `
local function escape(text, unsafe)
  return (text:gsub(unsafe, function(byte) return ("%%%02X"):format(byte:byte()) end))
end`,

  unescape: `
local function unescape(text)
  return (text:gsub("%%(%x%x)", function(hex) return string.char(tonumber(hex, 16)) end))
end`,

  from_base64: `
local function from_base64(text)
  local digits, bytes, held, count = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/", {}, 0, 0
  for digit in text:gmatch("[^=]") do
    held, count = held % 256 * 64 + digits:find(digit, 1, true) - 1, count + 6
    if count >= 8 then
      count = count - 8
      table.insert(bytes, string.char(bit.rshift(held, count) % 256))
    end
  end
  return table.concat(bytes)
end`,

  search: `
-- Runs a compiled regex, in linear time, and gives its groups and where it matched. A step is a Lua pattern, true for
-- the start of the text, a number that marks an edge of a group, or the steps to go on from in order of preference.
local function search(text, steps, from)
  local tried, marks = {}, {}
  for start = from or 1, steps[1] == true and 1 or #text + 1 do
    local ways = { { 1, start } }
    while ways[1] do
      local way = table.remove(ways)
      local at, position = way[1], way[2]
      if way.mark then marks[way.mark] = way.was end
      while at and position and not tried[position * (#steps + 1) + at] do
        local step = steps[at]
        tried[position * (#steps + 1) + at], at = true, at + 1
        if step == nil then
          local groups = { [0] = text:sub(start, position - 1) }
          for group = 1, table.maxn(marks) / 2 do groups[group] = text:sub(marks[2 * group - 1] or 1, (marks[2 * group] or 1) - 1) end
          return groups, start, position
        elseif step == true then position = position == 1 and 1
        elseif type(step) == "string" then
          local _, last = text:find(step, position)
          position = last and last + 1
        elseif type(step) == "number" then
          table.insert(ways, { mark = step, was = marks[step] })
          marks[step] = position
        else
          at = step[1]
          if step[2] then table.insert(ways, { step[2], position }) end
        end
      end
    end
  end
  return nil
end`,

  group: `
local function group(text, steps, number)
  return (search(text, steps) or {})[number] or ""
end`,

  substitute: `
-- The template is text and the numbers of groups.
local function substitute(text, steps, template, all)
  local pieces, rest, from = {}, 1, 1
  repeat
    local groups, start, after = search(text, steps, from)
    if not groups then break end
    table.insert(pieces, text:sub(rest, start - 1))
    for _, piece in ipairs(template) do table.insert(pieces, type(piece) == "string" and piece or groups[piece] or "") end
    rest, from = after, math.max(after, start + 1)
  until not all
  return table.concat(pieces) .. text:sub(rest)
end`,

  murmur: `
-- MurmurHash2, as a percentage of its range.
local function murmur(text)
  local function mix(x) return bit.tobit(x % 65536 * 0x5bd1e995 + bit.rshift(x, 16) * 0xe995 % 65536 * 65536) end
  local hash = #text
  for at = 1, #text, 4 do
    local a, b, c, d = text:byte(at, at + 3)
    local word = bit.bor(a, (b or 0) * 0x100, (c or 0) * 0x10000, (d or 0) * 0x1000000)
    if d then
      word = mix(word)
      hash = bit.bxor(mix(hash), mix(bit.bxor(word, bit.rshift(word, 24))))
    else hash = mix(bit.bxor(hash, word)) end
  end
  hash = mix(bit.bxor(hash, bit.rshift(hash, 13)))
  return bit.bxor(hash, bit.rshift(hash, 15)) % 2 ^ 32 / 2 ^ 32 * 100
end`,
};
