export const PAGE_STYLE = `
body { height: 100vh; display: flex; flex-direction: column; }
main { flex: 1; min-height: 0; display: grid; grid-template: minmax(0, 1fr) 132px / minmax(240px, 21%) minmax(0, 5fr) minmax(0, 6fr); }
nav, section { display: flex; flex-direction: column; min-height: 0; min-width: 0; border-right: 1px solid var(--rule); }
nav { grid-row: span 2; }
h2 { padding: 6px 16px; background: var(--panel); border-bottom: 1px solid var(--rule); }
h3 { font-size: 13px; margin: 0; }
.scroll { flex: 1; overflow: auto; }
article { padding: 10px 16px; border-bottom: 1px solid var(--rule); font-size: 13px; overflow-wrap: anywhere; }
article ul { list-style: none; margin: 6px 0; padding: 0; }
article li { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
p { margin: 4px 0; }
.code h3 { position: sticky; top: 0; z-index: 1; padding: 2px 16px; background: var(--paper); border-bottom: 1px solid var(--rule); }
.lazy { content-visibility: auto; contain-intrinsic-block-size: auto 2000px; }
.chunk > div { position: relative; min-height: 20px; padding: 0 8px 0 72px; white-space: pre-wrap; overflow-wrap: anywhere; tab-size: 4; cursor: pointer; scroll-margin: 48px; }
.chunk > div::before { content: attr(data-n); position: absolute; left: 0; width: 50px; text-align: right; white-space: nowrap; color: var(--faint); }
#source [role=option] { box-shadow: inset 3px 0 var(--tone); background: color-mix(in srgb, var(--tone) 14%, var(--paper)); }
#source .mapped, #source .not-needed { background: color-mix(in srgb, var(--tone) 4%, var(--paper)) !important; }
#source [role=option]::after { position: absolute; left: 56px; top: 0; color: var(--tone); font-weight: 700; }
#source .blocked::after { content: '!'; }
#source .unmapped::after { content: '×'; }
#source .approximated::after { content: '≈'; }
#source .waived::after { content: 'w'; }
#source .not-needed, #source .chunk > div:not([role]) { color: var(--faint); }
#source [aria-selected=true] { outline: 2px solid var(--accent); outline-offset: -2px; }
#output .chunk { width: max-content; min-width: 100%; }
#output .chunk > div { white-space: pre; }
#output .found { background: color-mix(in srgb, var(--amber) 22%, var(--paper)); }
#output .linked { background: color-mix(in srgb, var(--accent) 16%, var(--paper)); box-shadow: inset 3px 0 var(--accent); }
#detail { grid-column: span 2; overflow: auto; padding: 8px 16px; background: var(--panel); border-top: 1px solid var(--rule); overflow-wrap: anywhere; }
@media (max-width: 900px) {
  body { height: auto; }
  main { display: block; }
  .scroll { max-height: 45vh; }
  #detail { position: sticky; bottom: 0; z-index: 2; max-height: 25vh; }
}
`;
