import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';

export function useTitle(title: string): void {
  useEffect(() => void (document.title = `${title} · Shoal`), [title]);
}

interface HeadingProps {
  title: string;
  about?: ComponentChildren;
  above?: { title: string; link: string };
  children?: ComponentChildren;
}

export function Heading({ title, about, above, children }: HeadingProps): VNode {
  useTitle(title);
  return (
    <div class="heading">
      <div>
        {above && <a href={above.link}>← {above.title}</a>}
        <h1 dir="auto">{title}</h1>
        {about && <p class="muted">{about}</p>}
      </div>
      <div class="actions">{children}</div>
    </div>
  );
}

export function Tabs({ tabs, current }: { tabs: { title: string; link: string }[]; current: string }): VNode {
  return (
    <nav class="tabs" aria-label="Views">
      {tabs.map(({ title, link }) => (
        <a key={title} href={link} aria-current={title === current ? 'page' : undefined}>
          {title}
        </a>
      ))}
    </nav>
  );
}

export function Figures({ figures }: { figures: [name: string, value: string][] }): VNode {
  return (
    <dl class="figures">
      {figures.map(([name, value]) => (
        <div key={name} class="card">
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** Parts of a whole, side by side. It only repeats figures that stand beside it. */
export function Bar({ parts }: { parts: [kind: string, share: number][] }): VNode {
  return (
    <span class="bar" aria-hidden="true">
      {parts.map(([kind, share]) => (
        <span key={kind} class={kind} style={{ width: `${Math.min(Math.max(share || 0, 0), 1) * 100}%` }} />
      ))}
    </span>
  );
}
