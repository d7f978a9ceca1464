FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
RUN make build VERSION="${VERSION:-$(cat VERSION)}" && scripts/notices.sh >THIRD-PARTY-NOTICES.txt \
	&& mkdir -p /image/var/lib && mkdir -m 700 /image/var/lib/accountserver \
	&& chown 65532:65532 /image/var/lib/accountserver && mkdir -m 1777 /image/tmp

FROM scratch
# COPY keeps the modes and owners of what is inside a folder, and not its own.
COPY --from=build /image/ /
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/bin/ /usr/bin/
COPY --from=build /src/config.example.yml /etc/accountserver/config.yml
COPY --from=build /src/THIRD-PARTY-NOTICES.txt /usr/share/doc/accountserver/
USER 65532:65532
VOLUME /var/lib/accountserver
EXPOSE 4040
ENTRYPOINT ["/usr/bin/accountserver"]
CMD ["--addr", "0.0.0.0:4040"]
