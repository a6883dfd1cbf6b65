export const REFERENCE_STYLE = `
:root { color-scheme: light dark; --page: #fff; --side: #f5f7f9; --ink: #17212b; --soft: #586675; --line: #e1e6eb;
  --link: #0b66c3; --get: #0a7548; --put: #975a00; --delete: #bf2e2e; }
@media (prefers-color-scheme: dark) {
  :root { --page: #10161c; --side: #171f27; --ink: #e4eaf0; --soft: #98a6b5; --line: #28333e;
    --link: #6cb6ff; --get: #56d39a; --put: #e8b45a; --delete: #ff8585; }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--ink); font: 15px/1.55 system-ui, sans-serif; }
a { color: var(--link); text-decoration: none; }
a:hover, a:focus-visible { text-decoration: underline; }
code, h3, nav a { font-family: ui-monospace, Menlo, Consolas, monospace; overflow-wrap: anywhere; }
code { font-size: 0.9em; }
header, main { max-width: 58rem; padding: 0.5rem 1.25rem; }
nav { max-height: 45vh; overflow: auto; padding: 0 1.25rem 1rem; background: var(--side); }
nav h2 { margin: 1.25rem 0 0.25rem; font-size: 0.85rem; }
nav a { display: block; padding: 0.1rem 0; color: var(--ink); font-size: 0.78rem; }
nav b { display: inline-block; width: 6ch; }
main h2 { margin-top: 2.5rem; }
section { padding: 0.5rem 0 1.5rem; border-top: 1px solid var(--line); }
section p { margin: 0.3rem 0; }
h3 { margin: 1rem 0 0.5rem; font-size: 1.1rem; font-weight: 600; }
h4 { margin: 1.25rem 0 0.35rem; }
b { color: var(--link); }
b.GET { color: var(--get); }
b.PUT, b.PATCH { color: var(--put); }
b.DELETE { color: var(--delete); }
small, summary, .note, .type, .or { color: var(--soft); font-weight: 400; }
summary { cursor: pointer; font-size: 0.85rem; }
.type code { padding: 0.05rem 0.3rem; border-radius: 4px; background: var(--side); color: var(--ink); }
.field { padding: 0.35rem 0; border-top: 1px solid var(--line); }
details .field { padding-left: 0.75rem; border-left: 2px solid var(--line); }
@media (min-width: 60rem) {
  body { padding-left: 22rem; }
  nav { position: fixed; inset: 0 auto 0 0; width: 21rem; max-height: none; border-right: 1px solid var(--line); }
  section > .field { display: grid; grid-template-columns: 16rem minmax(0, 1fr); gap: 1rem; }
}
`;
