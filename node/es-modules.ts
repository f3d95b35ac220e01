// Imports a user's ES module from any project. Node would go by the nearest package.json, and `npm init` writes
// "type": "commonjs" there, under which `export default` is a syntax error; without a type it prints a warning.

import { readFileSync } from 'node:fs';
import { registerHooks } from 'node:module';
import { pathToFileURL } from 'node:url';

const MODULE_SYNTAX = /^\s*(export\s|import\s+[\w{*'"])/m;

function formatOf(url: string): string | undefined {
  const [, extension] = /^file:.*\.(js|ts)$/.exec(url) ?? [];
  if (!extension || url.includes('/node_modules/') || !MODULE_SYNTAX.test(readFileSync(new URL(url), 'utf8')))
    return undefined;
  return extension === 'ts' ? 'module-typescript' : 'module';
}

export async function importEsModule(path: string): Promise<{ default?: unknown }> {
  const hooks = registerHooks({
    resolve(specifier, context, next) {
      const resolved = next(specifier, context);
      return { ...resolved, format: formatOf(resolved.url) ?? resolved.format };
    },
  });
  try {
    return await import(pathToFileURL(path).href);
  } finally {
    hooks.deregister();
  }
}
