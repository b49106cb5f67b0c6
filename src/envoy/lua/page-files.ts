// Error pages that are one file. Envoy's own way to send one stops it from starting when the file is missing.
import { entryOf } from '../../model/collections.js';
import type { Value } from '../../model/expression.js';
import { concat, part } from '../../model/values.js';
import { Names } from '../names.js';
import { field, luaString, table } from './syntax.js';

const HEADER = 'x-page-file';

export class PageFiles {
  private readonly pages = new Map<string, string>();
  private readonly names = new Names();

  /** The response header that asks for the page. It holds a name and not a path, since an upstream could send it too. */
  headerFor(path: string, type: string): readonly [string, Value] {
    const page = table([luaString(path), luaString(type)]);
    const name = entryOf(this.pages, page, () => this.names.take(path.slice(path.lastIndexOf('/') + 1)));
    return [HEADER, concat(part('method'), ' ', name)];
  }

  get script(): string | undefined {
    if (!this.pages.size) return undefined;
    return `local PAGES = ${table([...this.pages].map(([page, name]) => field(name, page)))}

function envoy_on_response(handle)
  local method, name = (handle:headers():get("${HEADER}") or ""):match("(%S+) (%S+)")
  if not PAGES[name] then return end
  handle:headers():remove("${HEADER}")
  local file = io.open(PAGES[name][1], "rb")
  local content = file and file:read("*a")
  if file then file:close() end
  if not content then return handle:headers():replace(":status", "404") end
  handle:headers():replace("content-type", PAGES[name][2])
  handle:headers():replace("content-length", #content)
  if method ~= "HEAD" then handle:body(true):setBytes(content) end
end
`;
  }
}
