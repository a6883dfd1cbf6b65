import { ShoalError } from '@shoal/core';
import type { Fields, Invocation } from '../../listeners/binding.js';
import { backup, restore } from '../../operations/backups.js';
import { getCollectionConfig, setCollectionConfig } from '../../operations/collection-config.js';
import { listMetaKeys } from '../../operations/collections/aggregate.js';
import { listCollectionConfigs } from '../../operations/collections/configs.js';
import { exportDocuments, type Export } from '../../operations/collections/export.js';
import { deleteCollection } from '../../operations/delete-collection.js';
import { getChecksum } from '../../operations/documents/gets.js';
import { reindexVectors } from '../../operations/embedding/reindex.js';
import { vectorStats } from '../../operations/embedding/stats.js';
import * as schemas from '../../operations/schemas.js';
import { stats } from '../../operations/status.js';
import { listLanguages, reindexText } from '../../operations/text-index.js';
import * as words from '../../operations/word-lists.js';
import { common, flag, listOf, mapOf, oneOf, text } from '../arguments.js';
import { CUT } from '../results.js';
import { tool, type Tool } from './tool.js';

const COLLECTION = common('collection');
const WORDS = { ...COLLECTION, words: listOf(text()) };

function asLines(fields: Fields): Fields {
  if (fields.format !== 'zip') return fields;
  throw new ShoalError('invalid', 'an archive does not fit in a result: POST /v1/export gives one');
}

/** Reads no more of the export than a result can hold. */
async function startOfExport({ bytes }: Export, _fields: Fields, { context }: Invocation): Promise<Fields> {
  const decoder = new TextDecoder();
  const documents: unknown[] = [];
  let [unread, chars] = ['', 0];
  for await (const piece of bytes) {
    const lines = (unread + decoder.decode(piece, { stream: true })).split('\n');
    unread = lines.pop() ?? '';
    for (const line of lines) {
      if (chars > context.settings.mcpResultChars) {
        return { documents, [CUT]: 'There are more documents: search_documents pages through them all.' };
      }
      documents.push(JSON.parse(line));
      chars += line.length;
    }
  }
  return { documents };
}

export const COLLECTION_TOOLS: Tool[] = [
  tool('get_stats', stats, { advice: 'Call it first, to learn which collections there are.' }),
  tool('get_meta_keys', listMetaKeys, { advice: 'These are what filter_meta can ask for.', required: COLLECTION }),
  tool('get_checksum', getChecksum, { required: COLLECTION }),
  tool('get_collection_config', getCollectionConfig, { required: COLLECTION }),
  tool('list_collection_configs', listCollectionConfigs),
  tool('set_collection_config', setCollectionConfig, {
    advice: 'Attributes that are left out are cleared.',
    required: COLLECTION,
    optional: { type: text(), description: text(), icon: text(), color: text(), custom_meta: mapOf(text()) },
  }),
  tool('delete_collection', deleteCollection, { required: COLLECTION, effect: 'destroys' }),
  tool('export_documents', exportDocuments, {
    advice: 'Here it gives only as many as fit in one result, as JSON.',
    required: COLLECTION,
    optional: { ...common('filter_meta'), format: oneOf(['ndjson']) },
    input: asLines,
    output: startOfExport,
  }),

  tool('set_schema', schemas.setSchema, { required: { ...COLLECTION, schema: text('A JSON Schema, as a string.') } }),
  tool('get_schema', schemas.getSchema, { required: COLLECTION }),
  tool('list_schemas', schemas.listSchemas),
  tool('delete_schema', schemas.deleteSchema, { required: COLLECTION, effect: 'destroys' }),
  tool('validate_document', schemas.validateMeta, { required: common('collection', 'meta') }),

  tool('fts_languages', listLanguages),
  tool('fts_reindex', reindexText, { required: COLLECTION }),
  tool('list_synonyms', words.listSynonyms, { required: COLLECTION }),
  tool('add_synonym', words.setSynonyms, { required: { ...COLLECTION, term: text(), synonyms: listOf(text()) } }),
  tool('delete_synonym', words.deleteSynonyms, { required: { ...COLLECTION, term: text() }, effect: 'destroys' }),
  tool('list_stopwords', words.listStopWords, { required: COLLECTION }),
  tool('add_stopwords', words.addStopWords, { required: WORDS }),
  tool('delete_stopwords', words.deleteStopWords, { required: WORDS, effect: 'destroys' }),

  tool('vector_stats', vectorStats),
  tool('vector_reindex', reindexVectors, {
    required: COLLECTION,
    optional: { force: flag('Also embed those that have a vector already.') },
  }),

  tool('create_backup', backup, {
    optional: { to: text("A file name in the server's backup folder.") },
    effect: 'writes',
  }),
  tool('restore_backup', restore, { required: { from: text('The name of a backup.') }, effect: 'destroys' }),
];
