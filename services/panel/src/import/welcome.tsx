import type { VNode } from 'preact';
import { ActionButton } from '../parts/forms.js';
import { Empty } from '../parts/notices.js';
import { go, linkTo } from '../shell/place.js';
import { shoal, useSession } from '../shell/session.js';

const SAMPLE = { collection: 'sea', lang: 'en', skipRedirects: true, filename: 'wiki.xml' };

async function loadSample(): Promise<void> {
  const reply = await fetch('panel/sample.xml');
  if (!reply.ok) throw new Error(`The sample did not load: status ${reply.status}`);
  await shoal.importWiki({ ...SAMPLE, file: await reply.blob() });
  go(linkTo('search', { in: SAMPLE.collection, q: 'animals that make their own light' }));
}

/** For a user who can see no collection. */
export function Welcome(): VNode {
  const { writable, isAdmin } = useSession();
  if (!writable)
    return <Empty title="There is nothing to search">This server is read-only, and shows you no collection.</Empty>;
  return (
    <div class="welcome">
      <img src="panel/icon.svg" alt="" width="64" height="64" />
      <h2>Nothing to search yet</h2>
      <p class="muted">
        {isAdmin
          ? 'Load a small wiki of sea life, and see how keyword, vector and hybrid search differ. Or begin with your own files.'
          : 'There is no collection that you may read. An administrator can give you the right to one.'}
      </p>
      <div class="actions">
        {isAdmin && (
          <ActionButton kind="primary" work={loadSample}>
            Load the sample
          </ActionButton>
        )}
        <a class="button" href={linkTo('import')}>
          Import files
        </a>
      </div>
    </div>
  );
}
