// The package's entry. It runs on the user's Node.js, which strips no types under node_modules, so the client's
// TypeScript is loaded as the engine's is: from a cached bundle. index.d.ts describes it.

let client;

function loadClient() {
  client ??= import('../bin/bundle-cache.js')
    .then(({ loadBundle }) => loadBundle({ client: '../api/client.ts' }))
    .then((roles) => roles.client());
  return client;
}

export const run = async (assembly, options) => (await loadClient()).run(assembly, options);
export const load = async (assembly, options) => (await loadClient()).load(assembly, options);
