# A cluster on one machine. `npm run containers` starts it and runs a program on it: see docs/containers.md.

x-ilmesh: &ilmesh
  image: ${ILMESH_IMAGE:-ilmesh}
  cap_drop: [ALL]
  security_opt: [no-new-privileges:true]

x-environment: &environment
  ILMESH_HEAD: ws://head:7700
  ILMESH_TOKEN: ${ILMESH_TOKEN:?set it to a secret, or use npm run containers}

services:
  redis:
    image: ${ILMESH_REDIS_IMAGE:-redis:8-alpine}
    user: ${ILMESH_REDIS_USER:-redis}
    command: [redis-server, --dir, /data, --appendonly, "yes", --protected-mode, "no"]
    # Programs run on the other network, so they cannot reach it.
    networks: [store]
    volumes: [redis:/data]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s
      retries: 15
    restart: unless-stopped

  head:
    <<: *ilmesh
    build:
      context: .
      args:
        NODE_IMAGE: ${ILMESH_NODE_IMAGE:-node:26-slim}
    command: [head, --listen, "0.0.0.0:7700", --redis, "redis://redis:6379"]
    environment: *environment
    depends_on:
      redis:
        condition: service_healthy
    networks: [default, store]
    ports: ["127.0.0.1:${ILMESH_PORT-7700}:7700"]
    restart: unless-stopped

  node:
    <<: *ilmesh
    command: [node, --listen, "0.0.0.0:7700", --cores, "${ILMESH_CORES:-1}"]
    environment: *environment
    depends_on: [head]
    # SIGTERM drains it, which waits for its threads.
    stop_grace_period: 2m
    # Compiled code and shipped files outlast a container.
    volumes: [cache:/var/cache/ilmesh]
    restart: unless-stopped

  # The origin of a run: docker compose run --rm --volume … origin App.dll --framework …
  origin:
    <<: *ilmesh
    profiles: [origin]
    entrypoint: [node, /opt/ilmesh/bin/ilmesh.js, run]
    environment: *environment
    healthcheck:
      disable: true

networks:
  store:
    internal: true

volumes:
  cache:
  redis:
