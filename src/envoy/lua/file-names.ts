// One script for all the routes that take their file's name from the path. Each route's context has the particulars.
import type { Value } from '../../model/expression.js';
import { isPart, piecesOf, textOf } from '../../model/values.js';
import { Script } from './script.js';

/** The name is `before`, and then the path with `after` on its end and `drop` characters off its start. */
export interface FileName {
  readonly before?: string;
  readonly drop?: number;
  readonly after?: string;
  /** The name, if the path plays no part. */
  readonly fixed?: string;
}

function ofPath(value: Value): FileName | undefined {
  if (value.kind === 'convert' && value.conversion.kind === 'dropPrefix') {
    const inner = ofPath(value.input);
    return inner && { ...inner, drop: (inner.drop ?? 0) + value.conversion.length };
  }
  const [path, last, ...others] = piecesOf(value);
  const isPlain = path && isPart(path, 'normalPath') && !others.length && (!last || last.kind === 'literal');
  return isPlain ? { after: textOf(last) } : undefined;
}

/** Left out where the name is made in another way, and needs a script of its own. */
export function fileNameOf(path: Value): FileName | undefined {
  if (path.kind === 'literal') return { fixed: path.text };
  if (path.kind !== 'concat' || textOf(path.parts[0]) === undefined) return ofPath(path);
  const [first, ...parts] = path.parts;
  const rest = ofPath(parts.length === 1 && parts[0] ? parts[0] : { ...path, parts });
  return rest && { before: textOf(first), ...rest };
}

export function fileNameScript(): string {
  const script = new Script();
  for (const used of ['unescape', 'exists', 'must'] as const) script.use(used);
  return script.write(`local function find_file(handle)
  local route, headers = handle:filterContext(), handle:headers()
  local path, query = headers:get(":path"):match("^([^?]*)(.*)")
  local file = route:get("fixed")
    or (route:get("before") or "") .. (path .. (route:get("after") or "")):sub((route:get("drop") or 0) + 1)
  file = file:gsub("//+", "/")
  local root, rewrite = route:get("root"), route:get("rewrite")
  if rewrite then path = file end
  -- The file server would end the name at an escaped ? or NUL.
  local missing = path:find("%%3[Ff]") or path:find("%%00") or path:find("?", 1, true)
  -- It would refuse a POST before it looks, and answer 400 for a name below a file (ENOTDIR).
  if root and not missing and not exists(root .. unescape(file)) then
    missing = ffi.errno() == 20 or headers:get(":method") == "POST"
  end
  if missing then handle:respond({ [":status"] = "404" }) end
  if rewrite then headers:replace(":path", path .. query) end
end

function envoy_on_request(handle)
  must(find_file, handle)
end`);
}
