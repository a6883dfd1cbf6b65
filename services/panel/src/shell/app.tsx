import type { FunctionComponent, VNode } from 'preact';
import { useEffect, useErrorBoundary, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { ClusterPage } from '../cluster/cluster-page.js';
import { CollectionPage } from '../collections/collection-page.js';
import { CollectionsPage } from '../collections/collections-page.js';
import { DocumentPage, NewDocumentPage } from '../documents/document-page.js';
import { ImportPage } from '../import/import-page.js';
import { Empty, Pending, Problem } from '../parts/notices.js';
import { useLoad } from '../parts/requests.js';
import { RoutersPage } from '../routers/routers-page.js';
import { SearchPage } from '../search/search-page.js';
import { Login } from './login.js';
import { usePlace, type Place } from './place.js';
import { AUTH_IS_ON, EXPIRED, SessionContext, credential, openSession, reportFailure } from './session.js';
import { Sidebar, type Section } from './sidebar.js';

const PAGES = new Map<string, [Section, FunctionComponent<Place>]>([
  ['search', ['search', SearchPage]],
  ['collections', ['collections', CollectionsPage]],
  ['collection', ['collections', CollectionPage]],
  ['document', ['collections', DocumentPage]],
  ['new-document', ['collections', NewDocumentPage]],
  ['import', ['import', ImportPage]],
  ['routers', ['routers', RoutersPage]],
  ['cluster', ['cluster', ClusterPage]],
]);

function Page(place: Place): VNode {
  const [error] = useErrorBoundary() as [unknown, unknown];
  const Content = PAGES.get(place.page)?.[1];
  if (error) return <Problem text={`This page failed: ${reportFailure(error)}`} />;
  return Content ? <Content {...place} /> : <Empty title="There is no such page" />;
}

function Frame(): VNode {
  const place = usePlace();
  const main = useRef<HTMLElement>(null);
  // A page starts afresh for another collection or document.
  const subject = JSON.stringify([place.page, ...['collection', 'key', 'lang'].map((name) => place.fields.get(name))]);
  useLayoutEffect(() => {
    scrollTo(0, 0);
    main.current?.focus({ preventScroll: true });
  }, [subject]);
  return (
    <>
      <button class="skip primary" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <Sidebar section={PAGES.get(place.page)?.[0]} />
      <main ref={main} tabIndex={-1}>
        <Page key={subject} {...place} />
      </main>
    </>
  );
}

export function App(): VNode {
  const [locked, setLocked] = useState(AUTH_IS_ON && !credential.get());
  const [logins, setLogins] = useState(0);
  const session = useLoad(async () => (locked ? undefined : openSession()), [logins]);

  useLayoutEffect(() => {
    const lock = (): void => setLocked(AUTH_IS_ON);
    addEventListener(EXPIRED, lock);
    return () => removeEventListener(EXPIRED, lock);
  }, []);
  useEffect(() => void (locked && credential.set('')), [locked]);

  const unlock = (username: string): void => {
    if (session.value && session.value.username !== username) return location.reload();
    setLocked(false);
    setLogins(logins + 1);
  };

  // The page stays behind a new login, so that an unsaved edit outlives an expired token.
  return (
    <>
      {locked && <Login expired={session.value !== undefined} onDone={unlock} />}
      <div class="frame" hidden={locked}>
        {session.value ? (
          <SessionContext.Provider value={session.value}>
            <Frame />
          </SessionContext.Provider>
        ) : (
          !locked && <Pending load={session} />
        )}
      </div>
    </>
  );
}
