// Reads what a shared library exports, and finds one as the system's loader would. It runs none of the library's code.

import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

interface Library {
  readonly exports: ReadonlySet<string>;
  readonly needed: readonly string[];
  readonly searchFolders: readonly string[];
}

const MAGIC = '\x7fELF\x02\x01';
const X64 = 62;
/** Offsets in ELF64's header, and in a section's. */
const Header = { machine: 18, sections: 40, sectionSize: 58, sectionCount: 60 } as const;
const Section = { type: 4, offset: 24, size: 32, link: 40 } as const;
const SectionType = { dynamic: 6, dynamicSymbols: 11 } as const;
const Tag = { needed: 1, oldSearchPath: 15, searchPath: 29 } as const;
const SYSTEM_FOLDERS = ['/lib64', '/usr/lib64', '/lib', '/usr/lib'];

function parse(path: string): Library | undefined {
  const file = readFileSync(path);
  if (file.toString('latin1', 0, MAGIC.length) !== MAGIC || file.readUInt16LE(Header.machine) !== X64) return undefined;
  const word = (at: number): number => Number(file.readBigUInt64LE(at));
  const sections = Array.from(
    { length: file.readUInt16LE(Header.sectionCount) },
    (_, index) => word(Header.sections) + index * file.readUInt16LE(Header.sectionSize),
  );
  /** The entries of a section, each with a reader of the texts that it names. */
  function* entries(type: number, size: number): Generator<[at: number, text: (offset: number) => string]> {
    const section = sections.find((each) => file.readUInt32LE(each + Section.type) === type);
    if (section === undefined) return;
    const texts = word(sections[file.readUInt32LE(section + Section.link)] + Section.offset);
    const text = (offset: number): string => file.toString('utf8', texts + offset, file.indexOf(0, texts + offset));
    for (let at = 0; at < word(section + Section.size); at += size) yield [word(section + Section.offset) + at, text];
  }
  const tagged = (...tags: number[]): string[] =>
    [...entries(SectionType.dynamic, 16)]
      .filter(([at]) => tags.includes(word(at)))
      .map(([at, text]) => text(word(at + 8)));
  const defined = entries(SectionType.dynamicSymbols, 24).filter(([at]) => file.readUInt16LE(at + 6) !== 0);
  return {
    exports: new Set(defined.map(([at, text]) => text(file.readUInt32LE(at)))),
    needed: tagged(Tag.needed),
    searchFolders: tagged(Tag.searchPath, Tag.oldSearchPath).flatMap((text) =>
      text.replace(/\$ORIGIN|\$\{ORIGIN\}/g, () => dirname(path)).split(':'),
    ),
  };
}

export class ExportReader {
  private readonly libraries = new Map<string, Library | undefined>();
  private readonly installed = existsSync('/etc/ld.so.cache')
    ? readFileSync('/etc/ld.so.cache', 'latin1').split('\0')
    : [];

  /** The path of a library for this platform. A name without a folder is searched for. */
  find(name: string, folders: readonly string[] = []): string | undefined {
    const inFolders = (list: readonly string[]): string[] => list.filter(Boolean).map((folder) => join(folder, name));
    const paths = name.includes('/')
      ? [name]
      : [
          ...inFolders([...folders, ...(process.env.LD_LIBRARY_PATH ?? '').split(':')]),
          ...this.installed.filter((path) => path.startsWith('/') && path.endsWith(`/${name}`)),
          ...inFolders(SYSTEM_FOLDERS),
        ];
    return paths.find((path) => this.read(path));
  }

  /** The paths of a library and of all that it needs, and the names of those that are not to be found. */
  closureOf(path: string): { paths: string[]; missing: string[] } {
    const [paths, missing] = [new Set([path]), new Set<string>()];
    for (const each of paths) {
      const { needed, searchFolders } = this.read(each) as Library;
      for (const name of needed) {
        const found = this.find(name, searchFolders);
        if (found) paths.add(found);
        else missing.add(name);
      }
    }
    return { paths: [...paths], missing: [...missing] };
  }

  exports(path: string, symbol: string): boolean {
    return this.read(path)?.exports.has(symbol) ?? false;
  }

  private read(path: string): Library | undefined {
    return this.libraries.getOrInsertComputed(path, () => {
      try {
        return parse(path);
      } catch {
        // It is missing or damaged, and the loader would go on to the next too.
        return undefined;
      }
    });
  }
}
