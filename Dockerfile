ARG BUILD_IMAGE=docker.io/library/golang:1.26.8
ARG BASE_IMAGE=gcr.io/distroless/static-debian12:nonroot

# Go cross-compiles, so other platforms need no emulation.
FROM --platform=$BUILDPLATFORM $BUILD_IMAGE AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS
ARG TARGETARCH
ARG VERSION=devel
ARG GOFLAGS=-trimpath
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -o /extender \
    -ldflags "-s -w -X splittable.dev/splittable/internal/version.Version=$VERSION" ./cmd/extender

FROM $BASE_IMAGE
ARG VERSION=devel
LABEL org.opencontainers.image.title=splittable \
      org.opencontainers.image.version=$VERSION \
      org.opencontainers.image.licenses=Apache-2.0
COPY --from=build /extender /src/LICENSE /
USER 65532:65532
ENTRYPOINT ["/extender"]
