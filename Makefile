# The tools that `go install` builds are often not on the PATH.
export PATH := $(PATH):$(shell go env GOPATH)/bin

# For example: make test PACKAGES=./notify/...
PACKAGES ?= ./...
# For example: make bench BENCH=FirstMessage
BENCH ?= .

.PHONY: test test-all test-postgres lint bench package

# The quick suite, which skips browsers, real peers, PostgreSQL, packaging and kills. `make lint` does the vetting.
# Linking takes as long as the tests do, so -o keeps the binaries for the next run. It needs each folder's name to be unique.
test:
	go test -short -count=1 -vet=off -ldflags=-s -o .testbin/ $(PACKAGES)

# The full suite. Results are never cached, since some tests build the program and Go cannot see what they depend on.
test-all:
	go test -race -count=1 -timeout 30m $(PACKAGES)

# The storage and scenario tests again, on PostgreSQL. Each package starts its own server on loopback.
test-postgres:
	TOCSIN_TEST_DATABASE=postgres go test -count=1 -timeout 15m \
		./internal/platform/db ./internal/platform/journal ./internal/delivery/directory ./internal/delivery/outbox \
		./internal/ops/backup ./internal/alerting/alerts ./internal/test/scenario

lint:
	@unformatted=$$(gofmt -l .) && test -z "$$unformatted" || { echo "These need gofmt: $$unformatted"; exit 1; }
	go vet $(PACKAGES)
	golangci-lint run $(PACKAGES)

# The measurements in docs/performance.md. They need an idle machine.
bench:
	go test ./internal/test/bench -run '^$$' -bench '$(BENCH)' -benchtime 3x -timeout 3h

# A .deb and a tarball, in dist/.
package:
	packaging/build
