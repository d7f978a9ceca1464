FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=dev
RUN make build VERSION="$VERSION" && mkdir -m 700 /data

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/bin/accountserver /src/bin/accountctl /usr/bin/
COPY --from=build /src/config.example.yml /etc/accountserver/config.yml
COPY --from=build --chown=65532:65532 /data /var/lib/accountserver
USER 65532:65532
VOLUME /var/lib/accountserver
EXPOSE 4040
ENTRYPOINT ["/usr/bin/accountserver"]
CMD ["--addr", "0.0.0.0:4040"]
