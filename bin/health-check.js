// The image's health check: `node health-check.js [PORT]` asks a head or host in this container for /healthz. A head
// with TLS has a certificate for its public name, and nothing secret is sent, so the certificate is not checked.

const port = process.argv[2] ?? 7700;

function ask(scheme, onError) {
  const options = { host: '127.0.0.1', port, path: '/healthz', rejectUnauthorized: false };
  process
    .getBuiltinModule(scheme)
    .get(options, ({ statusCode }) => process.exit(statusCode === 200 ? 0 : 1))
    .on('error', onError);
}

ask('http', () =>
  ask('https', (error) => {
    console.error(error.message);
    process.exit(1);
  }),
);
