// Lua functions that check Basic credentials. Envoy's Lua has no hash functions of its own.

export const PASSWORD_FUNCTIONS = {
  credentials: `
local function credentials(handle)
  local token = header(handle, "authorization"):match("^[Bb][Aa][Ss][Ii][Cc] +([%w+/]+)=*$")
  return from_base64(token or ""):match("^([^:]*):(.*)")
end`,

  logs_in: `
-- A user is { hash function, hash, salt }. The last password that passed is not hashed again.
local function logs_in(handle, users)
  local name, password = credentials(handle)
  local user = users[name]
  if not user or password:find("%z") then return false end
  if password ~= user.passed and user[1](password, user[3] or "", handle) ~= user[2] then return false end
  user.passed = password
  return true
end`,

  padded_words: `
-- The message as MD5 and SHA-1 pad it, in little-endian words, without its length.
local function padded_words(message)
  local text, words = message .. "\\128" .. ("\\0"):rep((55 - #message) % 64 + 8), {}
  for at = 1, #text, 4 do
    local a, b, c, d = text:byte(at, at + 3)
    table.insert(words, bit.tobit(a + b * 0x100 + c * 0x10000 + d * 0x1000000))
  end
  return words
end`,

  word_bytes: `
local function word_bytes(words)
  return ffi.string(ffi.new("int32_t[?]", #words, words), 4 * #words)
end`,

  sha1: `
local function sha1(password, salt, handle)
  local message = password .. salt
  local words, sums = padded_words(message), { 0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0 }
  words[#words] = bit.bswap(#message * 8)
  for start = 1, #words, 16 do
    local w, a, b, c, d, e = {}, unpack(sums)
    for i = 0, 79 do
      w[i] = i < 16 and bit.bswap(words[start + i]) or bit.rol(bit.bxor(w[i - 3], w[i - 8], w[i - 14], w[i - 16]), 1)
      local f = i < 20 and bit.bxor(d, bit.band(b, bit.bxor(c, d))) + 0x5a827999
        or i < 40 and bit.bxor(b, c, d) + 0x6ed9eba1
        or i < 60 and bit.bor(bit.band(b, c), bit.band(d, bit.bor(b, c))) + 0x8f1bbcdc
        or bit.bxor(b, c, d) + 0xca62c1d6
      a, b, c, d, e = bit.tobit(bit.rol(a, 5) + f + e + w[i]), a, bit.rol(b, 30), c, d
    end
    for at, word in ipairs({ a, b, c, d, e }) do sums[at] = bit.tobit(sums[at] + word) end
  end
  for at, word in ipairs(sums) do sums[at] = bit.bswap(word) end
  return handle:base64Escape(word_bytes(sums))
end`,

  md5: `
local MD5_SHIFTS, MD5_SINES = { 7, 12, 17, 22, 5, 9, 14, 20, 4, 11, 16, 23, 6, 10, 15, 21 }, {}
for i = 0, 63 do MD5_SINES[i] = math.floor(math.abs(math.sin(i + 1)) * 2 ^ 32) end
local function md5(message)
  local words, sums = padded_words(message), { 0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476 }
  words[#words - 1] = #message * 8
  for start = 1, #words, 16 do
    local a, b, c, d = unpack(sums)
    for i = 0, 63 do
      local f, g
      if i < 16 then f, g = bit.bxor(d, bit.band(b, bit.bxor(c, d))), i
      elseif i < 32 then f, g = bit.bxor(c, bit.band(d, bit.bxor(b, c))), 5 * i + 1
      elseif i < 48 then f, g = bit.bxor(b, c, d), 3 * i + 5
      else f, g = bit.bxor(c, bit.bor(b, bit.bnot(d))), 7 * i end
      local shift = MD5_SHIFTS[bit.rshift(i, 4) * 4 + i % 4 + 1]
      a, b, c, d = d, bit.tobit(b + bit.rol(a + f + MD5_SINES[i] + words[start + g % 16], shift)), b, c
    end
    for at, word in ipairs({ a, b, c, d }) do sums[at] = bit.tobit(sums[at] + word) end
  end
  return word_bytes(sums)
end`,

  apr1: `
-- Apache's MD5 crypt. It hashes the password a thousand times, so a huge one is refused unseen.
local function apr1(password, salt, handle)
  if #password > 256 then return nil end
  local text = password .. "$apr1$" .. salt .. md5(password .. salt .. password):rep(16):sub(1, #password)
  local length = #password
  while length > 0 do
    text, length = text .. (length % 2 == 1 and "\\0" or password:sub(1, 1)), bit.rshift(length, 1)
  end
  local sum = md5(text)
  for round = 0, 999 do
    local middle = (round % 3 > 0 and salt or "") .. (round % 7 > 0 and password or "")
    sum = md5(round % 2 == 1 and password .. middle .. sum or sum .. middle .. password)
  end
  return handle:base64Escape(sum)
end`,

  crypt: `
ffi.cdef("char *crypt_r(const char *password, const char *setting, void *scratch);")
local libcrypt
local function crypt(password, setting)
  libcrypt = libcrypt or ffi.load("libcrypt.so.1")
  local scratch = ffi.new("char[?]", 140000)
  local hash = libcrypt.crypt_r(password, setting, scratch)
  return hash ~= nil and ffi.string(hash), scratch
end`,
};
