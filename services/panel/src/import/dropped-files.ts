/** Files that are sent together. In a folder, a name is the path inside it. */
export interface Parcel {
  folder?: string;
  files: { name: string; data: File }[];
}

export function parcelOf(files: Iterable<File>): Parcel {
  return { files: Array.from(files, (data) => ({ name: data.name, data })) };
}

function fileOf(entry: FileSystemEntry): Promise<File> {
  return new Promise((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
}

/** Without hidden files and folders, such as `.git`. */
async function filesUnder(folder: FileSystemEntry, prefix: string): Promise<Parcel['files']> {
  const reader = (folder as FileSystemDirectoryEntry).createReader();
  let files: Parcel['files'] = [];
  for (;;) {
    const entries = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
    if (entries.length === 0) return files;
    for (const entry of entries.filter(({ name }) => !name.startsWith('.'))) {
      const name = prefix + entry.name;
      if (entry.isDirectory) files = files.concat(await filesUnder(entry, `${name}/`));
      else files.push({ name, data: await fileOf(entry) });
    }
  }
}

/** Call it during the drop's event: the items are gone afterwards. */
export function parcelsIn({ items }: DataTransfer): Promise<Parcel[]> {
  const loose: File[] = [];
  const folders: Promise<Parcel>[] = [];
  for (const item of items) {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    if (entry?.isDirectory) folders.push(filesUnder(entry, '').then((files) => ({ folder: entry.name, files })));
    else if (file) loose.push(file);
  }
  return Promise.all([Promise.resolve(parcelOf(loose)), ...folders]);
}
