# From the repository's root: docker build -f deploy/Dockerfile -t shoal:0.1.0 .

FROM nats:2.14.0-alpine AS nats

# The faiss addon is cached by the release of Debian, so both stages must use the same one.
FROM node:22-bookworm AS build
ENV XDG_CACHE_HOME=/opt/cache
COPY --from=nats /usr/local/bin/nats-server /usr/local/bin/
WORKDIR /opt/shoal
COPY . .
RUN npm run build \
  && npm prune --omit=dev --ignore-scripts --no-audit --no-fund \
  && node bin/shoal.js setup \
  && rm -rf .turbo \
  && chmod -R a+rX /opt/shoal /opt/cache

FROM node:22-bookworm-slim
ENV XDG_CACHE_HOME=/opt/cache
# Threads share their freed memory.
ENV MALLOC_ARENA_MAX=2
# A version pinned here would vanish from Debian's archive with its next update.
# hadolint ignore=DL3008
RUN apt-get update \
  && apt-get install -y --no-install-recommends libgomp1 \
  && rm -rf /var/lib/apt/lists/* \
  && ln -s /opt/shoal/bin/shoal.js /usr/local/bin/shoal \
  && install -d -o 1000 -g 1000 /data /backups
COPY --from=nats /usr/local/bin/nats-server /usr/local/bin/
COPY --from=build /opt/cache /opt/cache
COPY --from=build /opt/shoal /opt/shoal
USER 1000:1000
WORKDIR /data
# The build fails unless every native part and the model work for this user, in this stage.
RUN shoal doctor
VOLUME /data
EXPOSE 11023 11024 9000
ENTRYPOINT ["shoal"]
CMD ["serve", "--data", "/data", "--host", "0.0.0.0"]
