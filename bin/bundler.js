// Makes one script of the sources. It is a function of `__engine`, which bundle-cache.js supplies, and it returns a
// function for each role. A module is still evaluated only when it is first imported.

import { isBuiltin } from 'node:module';
import { dirname, isAbsolute, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { rolldown } from 'rolldown';

/** The packages that nodes load as they start. Any other is left to `require`. */
const BUNDLED_PACKAGES = ['commander', 'msgpackr', 'ws', 'zod'];

/** Built-in modules that take milliseconds to load, and that most runs import but never use. */
const DEFERRED_MODULES = /^node:(child_process|dgram|dns.*|https?|inspector|perf_hooks|tls|tty|zlib)$/;

const ENTRY = '\0entry';
const EXTERNAL = /^\0external (.*)\.cjs$/s;

const quote = JSON.stringify;

function entryCode(roles) {
  const starters = Object.entries(roles).map(
    ([role, path]) => `${quote(role)}: () => import(${quote(resolve(import.meta.dirname, path))})`,
  );
  return `__engine.roles = { ${starters.join(', ')} };`;
}

function externalCode(name, importer) {
  if (importer)
    return `module.exports = process.getBuiltinModule('node:module').createRequire(${quote(importer)})(${quote(name)});`;
  const load = `process.getBuiltinModule(${quote(name)})`;
  if (!DEFERRED_MODULES.test(name)) return `module.exports = ${load};`;
  // An importer gets a copy of the exports, with the same prototype.
  return `let real; module.exports = Object.create(new Proxy({}, { get: (_, key) => (real ??= ${load})[key] }));`;
}

function sourcesPlugin(roles, beforeRead) {
  return {
    name: 'sources',
    resolveId: {
      filter: { id: /^[^.]/ },
      handler(name, importer) {
        if (name === ENTRY) return name;
        if (isAbsolute(name) || name.startsWith('\0') || BUNDLED_PACKAGES.includes(name.split('/')[0])) return null;
        return `\0external ${quote(isBuiltin(name) ? [name.replace(/^(node:)?/, 'node:')] : [name, importer])}.cjs`;
      },
    },
    load(id) {
      if (id === ENTRY) return entryCode(roles);
      const external = EXTERNAL.exec(id);
      if (external) return externalCode(...JSON.parse(external[1]));
      if (isAbsolute(id)) beforeRead(id);
      return null;
    },
    transform: {
      filter: { code: /\bimport\.meta\b/ },
      handler(code, path) {
        const meta = quote({ url: pathToFileURL(path).href, filename: path, dirname: dirname(path) });
        return code.replace(/\bimport\.meta\b/g, () => `Object(${meta})`);
      },
    },
  };
}

/** V8 keeps ASCII text in half the memory. */
const toAscii = (code) =>
  code.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** Calls `beforeRead` with the path of each file that goes into the script. */
export async function bundle(roles, beforeRead) {
  beforeRead(import.meta.filename);
  const build = await rolldown({
    input: ENTRY,
    cwd: dirname(import.meta.dirname),
    // For the platform `node`, rolldown would add an import of its own.
    platform: 'neutral',
    resolve: { conditionNames: ['node', 'import', 'default'], mainFields: ['main'] },
    tsconfig: false,
    logLevel: 'silent',
    plugins: [sourcesPlugin(roles, beforeRead)],
  });
  try {
    const { output } = await build.generate({ format: 'esm', codeSplitting: false, comments: false });
    return `(function (__engine) { 'use strict';\n${toAscii(output[0].code.replace(/^export \{\s*\};$/m, ''))}\n})`;
  } finally {
    await build.close();
  }
}
