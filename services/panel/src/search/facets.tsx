import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Meta } from '../documents/document.js';
import { showNumber } from '../parts/figures.js';
import { Check, Choice } from '../parts/forms.js';
import { Problem } from '../parts/notices.js';
import { useLoad, useSettled } from '../parts/requests.js';
import { shoal } from '../shell/session.js';
import type { Search } from './searches.js';

const FIELDS_AT_FIRST = 3;
const VALUES_SHOWN = 8;
/** A key with more values than this names documents, and hardly groups them. */
const MOST_VALUES = 200;

type Counts = [field: string, values: { value: string; count: number }[]];

/** Every key, and those that best divide the collection into groups. */
async function fieldsOf(
  collection: string,
  documents: number,
  signal: AbortSignal,
): Promise<{ all: string[]; best: string[] }> {
  const { meta, truncated = [] } = await shoal.listMetaKeys({ collection, limit: MOST_VALUES }, { signal });
  const grouping = Object.keys(meta).filter((key) => !truncated.includes(key) && meta[key].length <= documents / 2);
  const dividing = grouping.filter((key) => meta[key].length > 1);
  return {
    all: Object.keys(meta),
    best: dividing.length > 0 ? dividing.slice(0, FIELDS_AT_FIRST) : grouping.slice(0, 1),
  };
}

async function count(search: Search, fields: string[], signal: AbortSignal): Promise<Counts[]> {
  if (fields.length === 0) return [];
  const request = {
    ...search,
    facets: fields.map((field) => ({ field, maxFacetSize: VALUES_SHOWN })),
    allowPartial: true,
  };
  const reply = search.query.trim()
    ? await shoal.keywordSearch({ ...request, limit: 1, includeContent: false }, { signal })
    : await shoal.aggregate(request, { signal });
  return Object.entries(reply.facets ?? {});
}

/** A field is counted without its own filter, so that its other values stay on offer. */
async function countAll(search: Search, fields: string[], signal: AbortSignal): Promise<Map<string, Counts[1]>> {
  const filters = Object.entries(search.filterMeta);
  const free = fields.filter((field) => !Object.hasOwn(search.filterMeta, field));
  const filtered = filters.map(([field]) => {
    const filterMeta = Object.fromEntries(filters.filter(([other]) => other !== field));
    return count({ ...search, filterMeta }, [field], signal);
  });
  return new Map((await Promise.all([count(search, free, signal), ...filtered])).flat());
}

interface FacetsProps {
  search: Search;
  documents: number;
  onToggle: (field: string, value: string) => void;
}

export function Facets({ search, documents, onToggle }: FacetsProps): VNode {
  const { collection } = search;
  const filters = new Map(Object.entries<Meta[string]>(search.filterMeta));
  const [added, setAdded] = useState([...filters.keys()]);
  const known = useLoad((signal) => fieldsOf(collection, documents, signal), [documents]);
  const fields = [...new Set([...(known.value?.best ?? []), ...added, ...filters.keys()])];
  // Counting visits every match, so it waits for a longer pause than the hits do.
  const query = useSettled(search.query, 250);
  const counts = useLoad((signal) => countAll({ ...search, query }, fields, signal), [{ ...search, query }, fields]);
  const others = known.value?.all.filter((field) => !fields.includes(field)) ?? [];

  return (
    <aside class="facets" aria-label="Facets">
      <Problem text={known.error ?? counts.error} />
      {fields.map((field) => {
        const chosen = filters.get(field) ?? [];
        const values = new Map(counts.value?.get(field)?.map(({ value, count }) => [value, count]));
        return (
          <fieldset key={field}>
            <legend>{field}</legend>
            {[...new Set([...values.keys(), ...chosen])].map((value) => (
              <Check key={value} checked={chosen.includes(value)} onValue={() => onToggle(field, value)}>
                <span title={value}>{value}</span>
                <small>{values.has(value) && showNumber(values.get(value) ?? 0)}</small>
              </Check>
            ))}
            {values.size + chosen.length === 0 && <small>{counts.busy ? '…' : 'No values'}</small>}
          </fieldset>
        );
      })}
      {others.length > 0 && (
        <Choice
          label="Add a facet"
          value=""
          options={['', ...others]}
          onValue={(field) => setAdded([...added, field])}
        />
      )}
      {known.value?.all.length === 0 && <small>Documents with metadata get facets here.</small>}
      {fields.length > 0 && query.trim() && <small>Counts are of keyword matches.</small>}
    </aside>
  );
}
