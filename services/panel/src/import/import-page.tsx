import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { Check, Field } from '../parts/forms.js';
import { Icon } from '../parts/icon.js';
import { Heading } from '../parts/layout.js';
import { Problem, Warnings } from '../parts/notices.js';
import { useLoad } from '../parts/requests.js';
import type { Place } from '../shell/place.js';
import { reportFailure, shoal, useSession } from '../shell/session.js';
import { Activity } from './activity.js';
import { parcelOf, parcelsIn, type Parcel } from './dropped-files.js';
import { send } from './transfers.js';

function Sender({ into }: { into: string }): VNode {
  const [collection, setCollection] = useState(into);
  const [lang, setLang] = useState('en');
  const [skipRedirects, setSkipRedirects] = useState(true);
  const [skipEmbeddings, setSkipEmbeddings] = useState(false);
  const [over, setOver] = useState(false);
  const [error, setError] = useState<string>();
  const picker = useRef<HTMLInputElement>(null);
  const known = useLoad((signal) => shoal.stats({}, { signal }), []).value?.collections;

  const accept = (parcels: Parcel[]): void => {
    if (!collection || !lang) return setError('Nothing was sent: name a collection and a language first.');
    setError(undefined);
    for (const parcel of parcels) send(parcel, { collection, lang, skipRedirects, skipEmbeddings });
  };
  const drop = (event: DragEvent): void => {
    setOver(false);
    if (event.dataTransfer) parcelsIn(event.dataTransfer).then(accept, (failure) => setError(reportFailure(failure)));
  };
  const pick = ({ currentTarget: input }: { currentTarget: HTMLInputElement }): void => {
    accept([parcelOf(input.files ?? [])]);
    input.value = '';
  };

  return (
    <div class="card page stack">
      <div class="row">
        <Field label="Collection" list="collections" value={collection} onValue={setCollection} required />
        <Field label="Language" value={lang} onValue={setLang} required />
      </div>
      <datalist id="collections">
        {known?.map(({ name }) => (
          <option key={name} value={name} />
        ))}
      </datalist>
      <div class="controls">
        <Check checked={skipRedirects} onValue={setSkipRedirects}>
          Skip a dump's redirects
        </Check>
        <Check checked={skipEmbeddings} onValue={setSkipEmbeddings}>
          Keywords only: do not embed
        </Check>
      </div>
      <div
        class={over ? 'drop over' : 'drop'}
        onDragOver={() => setOver(true)}
        onDragLeave={() => setOver(false)}
        onDrop={drop}
      >
        <Icon name="import" />
        <h2>Drop files, folders or a wiki dump</h2>
        <p class="muted">Markdown, text, HTML, PDF, Word, OpenDocument, RTF and LaTeX. A dump is .xml, .bz2 or .gz.</p>
        <button class="primary" onClick={() => picker.current?.click()}>
          Choose files
        </button>
        <input ref={picker} type="file" multiple hidden onChange={pick} />
      </div>
      <Problem text={error} />
    </div>
  );
}

export function ImportPage({ fields }: Place): VNode {
  const { writable } = useSession();
  return (
    <>
      <Heading title="Import" about="Files become Markdown documents. A new name makes a new collection." />
      {writable ? (
        <Sender into={fields.get('collection') ?? 'documents'} />
      ) : (
        <Warnings texts={['This server is read-only.']} />
      )}
      <Activity />
    </>
  );
}
