# One image for the head, the hosts and a run's origin. It holds no .NET: the origin sends the framework with the program.

# Any image that has Node.js 26, glibc with its librt.so.1, sh, mkdir, chown, chmod and the user `node`.
ARG NODE_IMAGE=node:26-slim
FROM ${NODE_IMAGE}

WORKDIR /opt/ilmesh
# A build without a registry finds its dependencies in vendor/. The brackets make that folder optional.
COPY package.json package-lock.json vendo[r] ./
# The image's own Node.js is the engine.
RUN test -d node_modules || (npm ci --omit=dev --ignore-scripts --no-audit --no-fund --cache /tmp/npm && rm -rf /tmp/npm node_modules/node-linux-* node_modules/.bin/node)

# A slim image trusts no certificate authority, so a program's HTTPS would fail. Node.js has Mozilla's list inside it.
ENV SSL_CERT_FILE=/etc/ssl/certs/ca-certificates.crt
RUN test -s $SSL_CERT_FILE || (mkdir -p /etc/ssl/certs && node -p "tls.rootCertificates.join('\n')" >$SSL_CERT_FILE)

COPY bin bin
COPY head head
COPY node node
COPY partitioners partitioners
COPY src src
RUN mkdir -p /var/cache/ilmesh && chown node:node /var/cache/ilmesh

USER node
ENV ILMESH_CACHE=/var/cache/ilmesh
# This fills the cache, and shows that the base image will do. The container may be run as any user.
RUN node bin/ilmesh.js --version && chmod -R a+rwX /var/cache/ilmesh
EXPOSE 7700
HEALTHCHECK --interval=5s --timeout=10s --start-period=60s \
  CMD ["node", "/opt/ilmesh/bin/health-check.js"]
ENTRYPOINT ["node", "/opt/ilmesh/bin/ilmesh.js"]
CMD ["--help"]
