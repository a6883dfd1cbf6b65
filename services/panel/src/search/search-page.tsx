import type { Replies } from '@shoal/client';
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { DocumentTable } from '../collections/document-table.js';
import { useEmbedding } from '../collections/embedding.js';
import { metaOf } from '../documents/document.js';
import { Welcome } from '../import/welcome.js';
import { showCount } from '../parts/figures.js';
import { Check, Choice, type Pair } from '../parts/forms.js';
import { useTitle } from '../parts/layout.js';
import { Pending, Warnings } from '../parts/notices.js';
import { useLoad, useSettled } from '../parts/requests.js';
import { Kept } from '../shell/kept.js';
import { amend, type Place } from '../shell/place.js';
import { shoal, useSession } from '../shell/session.js';
import { Columns } from './columns.js';
import { Facets } from './facets.js';
import { SearchBox, moveByArrow } from './search-box.js';
import { ALGORITHMS, completed, type Search } from './searches.js';

interface WorkbenchProps {
  fields: URLSearchParams;
  collection: string;
  collections: Replies['stats']['collections'];
}

const lastCollection = new Kept('sessionStorage', 'collection');

/** From the URL, which anyone may have edited. */
function filterIn(fields: URLSearchParams): Pair[] {
  return [...new URLSearchParams(fields.get('filter') ?? '')];
}

function alphaIn(fields: URLSearchParams): number {
  const alpha = Number(fields.get('alpha') ?? NaN);
  return alpha >= 0 && alpha <= 1 ? alpha : 0.5;
}

/** What a control shows at once, and the URL gets when it has settled. Browsers limit how often a URL may change. */
function useDraft(name: string, inUrl: string): [string, (value: string) => void] {
  const [draft, setDraft] = useState(inUrl);
  const settled = useSettled(draft);
  useEffect(() => void (settled !== inUrl && amend({ [name]: settled })), [settled]);
  useEffect(() => void (settled !== inUrl && setDraft(inUrl)), [inUrl]);
  return [draft, setDraft];
}

function Workbench({ fields, collection, collections }: WorkbenchProps): VNode {
  const { config } = useSession();
  const names = collections.map(({ name }) => name);
  const documents = collections.find(({ name }) => name === collection)?.documentCount;
  const [text, setText] = useDraft('q', fields.get('q') ?? '');
  const [slider, setSlider] = useDraft('alpha', String(alphaIn(fields)));
  const vectors = useEmbedding(collection);
  const languages = useLoad((signal) => shoal.listLanguages({}, { signal }), []).value;
  useEffect(() => {
    lastCollection.set(collection);
    // So that a copied link searches the same one.
    if (!fields.has('in')) amend({ in: collection });
  }, [collection, fields.has('in')]);

  const filter = filterIn(fields);
  const typed: Search = {
    collection,
    query: fields.get('q') ?? '',
    filterMeta: metaOf(filter),
    algorithm: ALGORITHMS.find((name) => name === fields.get('scorer')) ?? 'bm25',
    fuzzy: fields.has('typos') ? 1 : 0,
    lang: fields.get('stem') ?? undefined,
  };
  const completion = useLoad(
    // If this fails so do the searches, which say why.
    async (signal) => ({ of: typed.query, query: await completed(typed, signal).catch(() => typed.query) }),
    [collection, typed.query, typed.lang],
  ).value;
  const search = { ...typed, query: completion?.query ?? '' };
  const hasModel = config.vectorConfig.enabled;
  const waiting = hasModel ? vectors?.pending_documents : 0;

  const toggle = (field: string, value: string): void => {
    const others = filter.filter((pair) => pair[0] !== field || pair[1] !== value);
    amend({
      filter: String(new URLSearchParams(others.length < filter.length ? others : [...filter, [field, value]])),
    });
  };

  return (
    <div class="stack" onKeyDown={moveByArrow}>
      <h1 class="unseen">Search</h1>
      <SearchBox
        value={text}
        hint={`Search ${documents ? `${showCount(documents, 'document')} in ` : ''}${collection}`}
        onValue={setText}
      />
      <div class="controls">
        <Choice
          label="Collection"
          value={collection}
          options={[...new Set([...names, collection])]}
          onValue={(name) => amend({ in: name, filter: '' })}
        />
        <Choice label="Scorer" value={typed.algorithm} options={ALGORITHMS} onValue={(scorer) => amend({ scorer })} />
        {languages && (
          <Choice
            label="Language"
            value={typed.lang ?? languages.defaultLang}
            options={languages.languages.map(({ code }) => code)}
            onValue={(stem) => amend({ stem })}
          />
        )}
        <Check checked={typed.fuzzy > 0} onValue={(on) => amend({ typos: on ? '1' : '' })}>
          Allow typos
        </Check>
        <div class="alpha">
          <span class="key keyword">Keyword</span>
          <input
            type="range"
            aria-label="Alpha: the weight of vector search in hybrid results"
            min="0"
            max="1"
            step="0.05"
            disabled={!hasModel}
            value={slider}

            onInput={(event) => setSlider(event.currentTarget.value)}
          />
          <span class="key vector">Vector</span>
          <output>α {Number(slider).toFixed(2)}</output>
        </div>
      </div>
      <Warnings
        texts={waiting ? [`Not embedded yet, and so found by keyword only: ${showCount(waiting, 'document')}.`] : []}
      />
      {completion && completion.query !== completion.of && (
        <p class="muted" role="status">
          Results for <b>{completion.query}</b>
        </p>
      )}
      <div class="findings" key={collection}>
        <Facets search={completion ? search : typed} documents={documents ?? 0} onToggle={toggle} />
        {search.query.trim() ? (
          <Columns
            search={search}
            alpha={alphaIn(fields)}
            hasModel={hasModel}
            embedded={waiting ? vectors?.embedded_documents : undefined}
          />
        ) : (
          (completion || !typed.query) && (
            <DocumentTable key={fields.get('filter')} collection={collection} filterMeta={typed.filterMeta} />
          )
        )}
      </div>
    </div>
  );
}

export function SearchPage({ fields }: Place): VNode {
  useTitle('Search');
  const named = fields.get('in');
  const load = useLoad((signal) => shoal.stats({}, { signal }), [named]);
  const collections = load.value?.collections;
  // Counting fails while any shard is away, and a search need not. So a collection that is known does not wait for it.
  const known = named ?? (load.error ? lastCollection.get() : '');
  const collection =
    known || (collections?.find(({ name }) => name === lastCollection.get()) ?? collections?.[0])?.name;
  if (collections?.length === 0 && !load.busy) return <Welcome />;
  if (!collection) return <Pending load={load} />;
  return <Workbench fields={fields} collection={collection} collections={collections ?? []} />;
}
