FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags "-s -w -X main.release=$VERSION" -o /out/usr/local/bin/rankseek ./cmd/rankseek \
 && install -d -o 65532 -g 65532 /out/data \
 && install -d -m 1777 /out/tmp \
 && install -D -m 644 /etc/ssl/certs/ca-certificates.crt /out/etc/ssl/certs/ca-certificates.crt

FROM scratch
COPY --from=build /out/ /
USER 65532:65532
WORKDIR /data
VOLUME /data
EXPOSE 7461
ENTRYPOINT ["/usr/local/bin/rankseek"]
# Serves /data/index. The address is not loopback, so it refuses to start without RANKSEEK_TOKEN.
CMD ["serve", "index", "--listen", ":7461"]
