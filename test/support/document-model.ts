import { createHash } from 'node:crypto';

export const sha256 = (text) => createHash('sha256').update(text).digest('hex');

/** What the document routes should do, on a Map. Each write returns the status that it should get. Times are left out. */
export class DocumentModel {
  documents = new Map();

  find({ key, lang }) {
    return this.documents.get(`${key}|${lang}`.toLowerCase());
  }

  add(request, isRevision = true) {
    const { key, lang, meta = {}, contentMd = '', ttl = 0 } = request;
    return this.write(request, { key, lang, meta, contentMd, ttl }, isRevision);
  }

  update(request, isRevision = true) {
    const old = this.find(request);
    if (!old) return 404;
    const { meta = old.meta, contentMd = old.contentMd, ttl = old.ttl } = request;
    return this.write(request, { ...old, meta: meta ?? {}, contentMd, ttl }, isRevision);
  }

  restore(request) {
    const old = this.find(request);
    const revision = old?.revisions.find(({ version }) => version === request.version);
    if (!revision) return old ? 400 : 404;
    return this.write(request, { ...old, meta: revision.meta, contentMd: revision.contentMd, ttl: 0 }, true);
  }

  delete(request) {
    const old = this.find(request);
    if (!old) return 404;
    if ((request.ifVersion ?? old.version) !== old.version) return 409;
    this.documents.delete(`${old.key}|${old.lang}`.toLowerCase());
    return 200;
  }

  /** Returns how many there were. */
  deleteWhere(test) {
    return [...this.documents.values()].filter((document) => test(document) && this.delete(document)).length;
  }

  truncate(keep) {
    for (const { revisions } of this.documents.values()) revisions.splice(keep);
  }

  write(request, fields, isRevision) {
    const { version: was = 0, revisions = [] } = this.find(request) ?? {};
    if ((request.ifVersion ?? was) !== was) return 409;
    const version = was + 1;
    if (isRevision) revisions.unshift({ version, meta: fields.meta, contentMd: fields.contentMd });
    this.documents.set(`${request.key}|${request.lang}`.toLowerCase(), { ...fields, version, revisions });
    return 200;
  }
}
