// Takes a partitioner to other hosts with all that it imports. The origin notes how each import resolves as it loads
// the module, and the other nodes answer the same imports from those notes.

import { registerHooks } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import {
  type Importer,
  importFile,
  type LoadedPartitioner,
  loadPartitioner,
  type ModuleGraph,
} from '../partitioner-loader.ts';
import type { FileSource } from '../program-files.ts';

const keyOf = (graph: ModuleGraph, specifier: string, parent = ''): string =>
  JSON.stringify([Object.hasOwn(graph.formats, parent) ? parent : '', specifier]);

export const pathsIn = (graph: ModuleGraph | undefined): string[] =>
  Object.keys(graph?.formats ?? {}).map((url) => fileURLToPath(url));

export async function loadAndRecord(name: string): Promise<LoadedPartitioner> {
  const modules: ModuleGraph = { formats: {}, imports: {} };
  const record: Importer = async (path) => {
    const hooks = registerHooks({
      resolve(specifier, context, next) {
        const resolved = next(specifier, context);
        modules.imports[keyOf(modules, specifier, context.parentURL)] = resolved.url;
        return resolved;
      },
      load(url, context, next) {
        const loaded = next(url, context);
        if (url.startsWith('file:')) modules.formats[url] = loaded.format ?? 'commonjs';
        return loaded;
      },
    });
    try {
      return await importFile(path);
    } finally {
      hooks.deregister();
    }
  };
  return { ...(await loadPartitioner(name, record)), modules };
}

export function importerOf(graph: ModuleGraph, files: FileSource): Importer {
  return (path) => {
    registerHooks({
      resolve(specifier, context, next) {
        const url = graph.imports[keyOf(graph, specifier, context.parentURL)];
        return Object.hasOwn(graph.formats, url) ? { url, shortCircuit: true } : next(specifier, context);
      },
      load: (url, context, next) =>
        Object.hasOwn(graph.formats, url)
          ? { format: graph.formats[url], source: files.read(fileURLToPath(url)).toString(), shortCircuit: true }
          : next(url, context),
    });
    return import(pathToFileURL(path).href);
  };
}
