# One image for the head, the hosts and a run's origin. It holds no .NET: the origin sends the framework with the program.

# Any image that has Node.js 26, glibc with its librt.so.1, sh and the user `node`.
ARG NODE_IMAGE=node:26-slim
FROM ${NODE_IMAGE}

WORKDIR /opt/ilmesh
# A build without a registry finds its dependencies in vendor/. The brackets make that folder optional.
COPY package.json package-lock.json vendo[r] ./
# The image's own Node.js is the engine.
RUN test -d node_modules || (npm ci --omit=dev --no-audit --no-fund --cache /tmp/npm && rm -rf /tmp/npm node_modules/node-linux-* node_modules/.bin/node)

COPY bin bin
COPY head head
COPY node node
COPY partitioners partitioners
COPY src src
RUN mkdir -p /var/cache/ilmesh && chown node:node /var/cache/ilmesh

USER node
ENV ILMESH_CACHE=/var/cache/ilmesh
# This fills the cache, and shows that the base image will do.
RUN node bin/ilmesh.js --version
EXPOSE 7700
HEALTHCHECK --interval=5s --timeout=10s --start-period=60s \
  CMD ["node", "-e", "http.get('http://127.0.0.1:7700/healthz', ({ statusCode }) => process.exit(statusCode === 200 ? 0 : 1))"]
ENTRYPOINT ["node", "/opt/ilmesh/bin/ilmesh.js"]
CMD ["--help"]
