import { useEffect, useState } from 'preact/hooks';

/** Where the user is. It lives in the URL's fragment, so every view has a link, and the server needs one page. */
export interface Place {
  page: string;
  fields: URLSearchParams;
}

export interface DocumentName {
  collection: string;
  key: string;
  lang: string;
}

type Fields = Record<string, string | undefined>;

const MOVED = 'shoal-moved';

/** Asked before the user leaves a page. */
let mayLeave: (() => boolean) | undefined;

export function linkTo(page: string, fields: Fields = {}): string {
  const query = String(
    new URLSearchParams(Object.entries(fields).flatMap(([name, value]) => (value ? [[name, value]] : []))),
  );
  return `#/${page}${query && `?${query}`}`;
}

export function documentLink({ collection, key, lang }: DocumentName, tab?: string): string {
  return linkTo('document', { collection, key, lang, tab });
}

export function go(link: string): void {
  mayLeave = undefined;
  location.hash = link;
}

function placeAt(hash: string): Place {
  const [, page = '', query = ''] = /^#\/([^?]*)\??(.*)$/s.exec(hash) ?? [];
  return { page: page || 'search', fields: new URLSearchParams(query) };
}

/** Changes fields of the present place, without an entry in the history. */
export function amend(changes: Fields): void {
  const { page, fields } = placeAt(location.hash);
  history.replaceState(null, '', linkTo(page, { ...Object.fromEntries(fields), ...changes }));
  dispatchEvent(new Event(MOVED));
}

export function usePlace(): Place {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = (): void => setHash(location.hash);
    const ask = ({ oldURL }: HashChangeEvent): void => {
      if (mayLeave?.() === false) history.pushState(null, '', oldURL);
      follow();
    };
    follow();
    addEventListener('hashchange', ask);
    addEventListener(MOVED, follow);
    return () => {
      removeEventListener('hashchange', ask);
      removeEventListener(MOVED, follow);
    };
  }, []);
  return placeAt(hash);
}

/** While there are unsaved changes, following a link or closing the tab asks first. */
export function useLeaveGuard(unsaved: boolean): void {
  useEffect(() => {
    if (!unsaved) return undefined;
    const hold = (event: Event): void => event.preventDefault();
    mayLeave = () => confirm('Leave without saving your changes?');
    addEventListener('beforeunload', hold);
    return () => {
      mayLeave = undefined;
      removeEventListener('beforeunload', hold);
    };
  }, [unsaved]);
}
