import { ShoalClientError } from '@shoal/client';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { ActionButton, Field, Form, Pairs } from '../parts/forms.js';
import { Problem, Warnings } from '../parts/notices.js';
import { useAction, useLoad, useSettled } from '../parts/requests.js';
import { documentLink, go, useLeaveGuard } from '../shell/place.js';
import { shoal } from '../shell/session.js';
import { metaOf, pairsOf, type StoredDocument } from './document.js';
import { Markdown } from './markdown.js';

/** Of a stored document, or of a new one. A save never overwrites another writer's version unasked. */
export function Editor({ collection, document }: { collection: string; document?: StoredDocument }): VNode {
  const [base] = useState(document);
  const [key, setKey] = useState(base?.key ?? '');
  const [lang, setLang] = useState(base?.lang ?? 'en');
  const [content, setContent] = useState(base?.contentMd ?? '');
  const [pairs, setPairs] = useState(() => pairsOf(base?.meta ?? {}));
  const [conflict, setConflict] = useState(false);
  const preview = useSettled(content, 200);

  const name = { collection, key, lang };
  const isKept = useLoad(async (signal) => {
    return !base || (await shoal.listRevisions({ ...name, limit: 1 }, { signal })).total > 0;
  }, []).value;
  const contentChanged = content !== (base?.contentMd ?? '');
  const metaChanged = JSON.stringify(pairs) !== JSON.stringify(pairsOf(base?.meta ?? {}));
  useLeaveGuard(contentChanged || metaChanged);

  const write = async (ifVersion: number | undefined): Promise<void> => {
    const parts = { contentMd: content, meta: metaOf(pairs) };
    if (!base) await shoal.addDocument({ ...name, ...parts, ifVersion });
    else if (contentChanged || metaChanged) {
      const changed = { contentMd: contentChanged ? content : undefined, meta: metaChanged ? parts.meta : undefined };
      await shoal.updateDocument({ ...name, ...changed, ifVersion });
    }
    go(documentLink(name));
  };
  const save = useAction(async () => {
    setConflict(false);
    await write(base?.version ?? 0).catch((error: unknown) => {
      if (!(error instanceof ShoalClientError) || error.code !== 'conflict') throw error;
      setConflict(true);
    });
  });
  const saveByKeys = (event: KeyboardEvent & { currentTarget: HTMLTextAreaElement }): void => {
    if (!(event.ctrlKey || event.metaKey) || event.key !== 's') return;
    event.preventDefault();
    event.currentTarget.form?.requestSubmit();
  };

  return (
    <Form onSubmit={save.run}>
      {!base && (
        <div class="row">
          <Field label="Key" value={key} onValue={setKey} required />
          <Field label="Language" value={lang} onValue={setLang} required />
        </div>
      )}
      {isKept === false && (
        <Warnings texts={['This document has no revisions, so a save replaces its text for good.']} />
      )}
      <div class="editor">
        <textarea
          aria-label="Markdown"
          placeholder="# Write in Markdown"
          dir="auto"
          value={content}
          onInput={(event) => setContent(event.currentTarget.value)}
          onKeyDown={saveByKeys}
        />
        <section class="card page" aria-label="Preview">
          <Markdown text={preview} />
        </section>
      </div>
      <Pairs title="Metadata" pairs={pairs} onValue={setPairs} />
      <div class="stack save">
        <Problem text={save.error} />
        {conflict && (
          <div class="notice warn" role="alert">
            <span>
              {base ? 'This document has changed since you opened it.' : 'There is a document with this key already.'}{' '}
              Yours is not saved.
            </span>
            <ActionButton work={() => write(undefined)}>Save over it</ActionButton>
          </div>
        )}
        <div class="actions">
          <button class="primary" aria-busy={save.busy}>
            Save
          </button>
          {(contentChanged || metaChanged) && <span class="muted">Unsaved changes</span>}
        </div>
      </div>
    </Form>
  );
}
