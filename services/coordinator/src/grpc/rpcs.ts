import { ShoalError } from '@shoal/core';
import { bind, type Binding, type Fields } from '../listeners/binding.js';
import * as rules from '../operations/automation/rules.js';
import { deleteWebhook, listWebhooks, registerWebhook } from '../operations/automation/webhooks.js';
import { backup, restore } from '../operations/backups.js';
import { getCollectionConfig, setCollectionConfig } from '../operations/collection-config.js';
import { listMetaKeys } from '../operations/collections/aggregate.js';
import { listCollectionConfigs } from '../operations/collections/configs.js';
import { exportDocuments } from '../operations/collections/export.js';
import { deleteCollection } from '../operations/delete-collection.js';
import { addBatch, addDocument } from '../operations/documents/adds.js';
import { deleteBatch, deleteDocument } from '../operations/documents/deletes.js';
import { setTtl, updateDocument } from '../operations/documents/edits.js';
import { getChecksum, getDocument, getDocumentMeta } from '../operations/documents/gets.js';
import { listRevisions, restoreRevision, truncateRevisions } from '../operations/documents/revisions.js';
import { updateBatch } from '../operations/documents/update-batch.js';
import { classify } from '../operations/embedding/classify.js';
import { crossSearch } from '../operations/embedding/cross-search.js';
import { findDuplicates } from '../operations/embedding/duplicates.js';
import { reindexVectors } from '../operations/embedding/reindex.js';
import { vectorStats } from '../operations/embedding/stats.js';
import { importUrl } from '../operations/files/import-url.js';
import { ingest } from '../operations/files/ingest.js';
import { hybridSearch } from '../operations/hybrid-search.js';
import { keywordSearch } from '../operations/keyword-search.js';
import { listDocuments } from '../operations/listing.js';
import * as schemas from '../operations/schemas.js';
import { stats } from '../operations/status.js';
import { listLanguages, reindexText } from '../operations/text-index.js';
import { vectorSearch } from '../operations/vector-search.js';
import * as words from '../operations/word-lists.js';
import { ruleInput, ruleMessage } from './rule-messages.js';

const CHUNK_BYTES = 256 * 1024;

/** Clients take messages of at most 4 MB unless they are told otherwise. Only a whole export ends with `is_last`. */
async function* exportChunks(bytes: AsyncIterable<Uint8Array>): AsyncGenerator<Fields, void> {
  for await (const piece of bytes) {
    for (let at = 0; at < piece.length; at += CHUNK_BYTES) yield { data: piece.subarray(at, at + CHUNK_BYTES) };
  }
  yield { isLast: true };
}

function flaggedParts({ meta = {}, contentMd = '', ttl = 0, ...rest }: Fields): Fields {
  return {
    ...rest,
    meta: rest.updateMeta ? meta : undefined,
    contentMd: rest.updateContent ? contentMd : undefined,
    ttl: rest.updateTtl ? ttl : undefined,
  };
}

function withLang(fields: Fields): Fields {
  if (fields.lang === undefined) throw new ShoalError('invalid', 'missing required fields: lang');
  return fields;
}

function withContents({ documents = [], ...rest }: Fields): Fields {
  return { ...rest, documents: (documents as Fields[]).map((document) => ({ contentMd: '', ...document })) };
}

function withSchemaAsText<Entry extends { schema: unknown }>(entry: Entry): Fields {
  return { ...entry, schema: entry.schema ? JSON.stringify(entry.schema) : '' };
}

/** The calls of mddb.MDDB. One whose output is an AsyncIterable streams, and one that is not here is unimplemented. */
export const RPCS = new Map<string, Binding>(
  Object.entries({
    Add: bind(addDocument, { input: (fields) => ({ saveRevision: false, ...fields }) }),
    AddBatch: bind(addBatch),
    UpdateBatch: bind(updateBatch),
    DeleteBatch: bind(deleteBatch),
    Get: bind(getDocument),
    GetDocumentMeta: bind(getDocumentMeta, { input: withLang }),
    UpdateDocument: bind(updateDocument, { input: flaggedParts }),
    SetTTL: bind(setTtl),
    DeleteDocument: bind(deleteDocument),
    ListRevisions: bind(listRevisions),
    RestoreRevision: bind(restoreRevision),
    Truncate: bind(truncateRevisions),
    ImportURL: bind(importUrl),
    Ingest: bind(ingest, { input: withContents }),

    Search: bind(listDocuments, { input: (fields) => ({ sort: 'updatedAt', ...fields }) }),
    Export: bind(exportDocuments, { output: ({ bytes }) => exportChunks(bytes) }),
    GetMetaKeys: bind(listMetaKeys),
    GetChecksum: bind(getChecksum),
    GetCollectionConfig: bind(getCollectionConfig),
    SetCollectionConfig: bind(setCollectionConfig),
    ListCollectionConfigs: bind(listCollectionConfigs),
    DeleteCollection: bind(deleteCollection),

    FTS: bind(keywordSearch, { input: (fields) => ({ ...fields, mode: 'simple' }) }),
    FTSReindex: bind(reindexText),
    FTSLanguages: bind(listLanguages),
    ListSynonyms: bind(words.listSynonyms),
    AddSynonym: bind(words.setSynonyms),
    DeleteSynonym: bind(words.deleteSynonyms),
    ListStopwords: bind(words.listStopWords),
    AddStopwords: bind(words.addStopWords),
    DeleteStopwords: bind(words.deleteStopWords),

    VectorSearch: bind(vectorSearch),
    HybridSearch: bind(hybridSearch),
    CrossSearch: bind(crossSearch, { output: (found) => ({ ...found, sourceDocId: found.sourceDocID }) }),
    FindDuplicates: bind(findDuplicates),
    Classify: bind(classify),
    VectorReindex: bind(reindexVectors),
    VectorStats: bind(vectorStats, {
      output({ collections, ...rest }) {
        const shown = Object.entries(collections).map(([name, figures]): [string, Fields] => {
          return [name, { ...figures, staleEmbeddings: figures.pending_documents }];
        });
        return { ...rest, collections: Object.fromEntries(shown) };
      },
    }),

    SetSchema: bind(schemas.setSchema),
    GetSchema: bind(schemas.getSchema, { output: withSchemaAsText }),
    DeleteSchema: bind(schemas.deleteSchema),
    ListSchemas: bind(schemas.listSchemas, { output: (list) => ({ schemas: list.schemas.map(withSchemaAsText) }) }),
    ValidateDocument: bind(schemas.validateMeta),

    RegisterWebhook: bind(registerWebhook),
    ListWebhooks: bind(listWebhooks, { output: (webhooks) => ({ webhooks }) }),
    DeleteWebhook: bind(deleteWebhook),
    ListAutomation: bind(rules.listRules, { output: (list) => ({ ...list, rules: list.rules.map(ruleMessage) }) }),
    CreateAutomation: bind(rules.createRule, { input: ({ rule }) => ruleInput(rule), output: ruleMessage }),
    GetAutomation: bind(rules.getRule, { output: ruleMessage }),
    UpdateAutomation: bind(rules.updateRule, {
      async input({ id, rule }, { context, call }) {
        return { ...ruleInput(rule, await rules.getRule.perform(context, { id }, call)), id };
      },
      output: ruleMessage,
    }),
    DeleteAutomation: bind(rules.deleteRule),
    TestAutomation: bind(rules.testRule, {
      output: (test) => ({ ...test, matches: test.matches.map((match) => ({ ...match, id: match.docId })) }),
    }),
    GetAutomationLogs: bind(rules.listRuleLogs),

    Stats: bind(stats),
    Backup: bind(backup),
    Restore: bind(restore),
  }),
);
