VERSION ?= $(shell scripts/version.sh)

# The linter is installed apart from go.mod, so that its dependencies are not ours.
# Its version is in its path, so that changing the version installs it again.
LINTER_VERSION := v2.15.0
LINTER := bin/tools/golangci-lint-$(LINTER_VERSION)/golangci-lint

.PHONY: build run test test-short test-peers lint generate install dist bench soak clean

build:
	CGO_ENABLED=0 go build -ldflags '-X accountserver/internal/version.Version=$(VERSION)' -o bin/ ./cmd/...

# make run ADDR=127.0.0.1:8443 listens elsewhere.
run: build
	exec bin/accountserver --config config.example.yml --data-dir data$(if $(ADDR), --addr '$(ADDR)')

# -count=1: Go's test cache does not see changes in the programs that tests start.
# -vet=off: "make lint" runs vet.
# -p: one package more than there are cores, since some mostly wait. Those that take longest start first.
TEST_FLAGS = -count=1 -vet=off -timeout 60m -p $(shell expr $$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN) + 1)
TEST_PACKAGES := ./integrationtest/soak ./actions/jobs ./server ./backend/sql ./integrationtest/... ./...

# SQLite's engine, which is C turned into Go, is left out of the race detector: it would run ten times
# slower. Its driver must stay in: the linker could take the driver's copy of sync.Map for everyone's.
UNRACED := $(foreach p,sqlite/lib libc/... memory,-gcflags 'modernc.org/$(p)=-race=false -d=checkptr=0')
# Otherwise the detector sleeps for a second as each program ends, and maps its memory anew for each large allocation.
RACE_OPTIONS := atexit_sleep_ms=0 clear_shadow_mmap_threshold=268435456
test:
	scripts/install-test-servers.sh
	CGO_ENABLED=1 GORACE='$(RACE_OPTIONS)' scripts/in-temp-dir.sh go test -race $(UNRACED) $(TEST_FLAGS) $(TEST_PACKAGES)

# Needs only Go. Test files that need more carry "//go:build !short".
test-short:
	CGO_ENABLED=0 scripts/in-temp-dir.sh go test -tags short $(TEST_FLAGS) $(TEST_PACKAGES)

# Tests with programs that "make test" does without. Their names start with TestPeer, and their files carry
# "//go:build peers". It needs micromamba. make test-peers ONLY=Gitea runs TestPeerGitea alone.
PEERS := bin/tools/peers
test-peers: $(PEERS)/installed
	scripts/install-test-servers.sh scripts/peers/debian.txt
	PATH='$(CURDIR)/$(PEERS)/bin':"$$PATH" go test -tags peers -count=1 -timeout 60m -run '^TestPeer$(ONLY)' \
		$$(grep -rl --include='*_test.go' '^//go:build.*peers' ./integrationtest | xargs dirname | sort -u)

$(PEERS)/installed: scripts/peers/conda-forge.txt
	rm -rf $(PEERS)
	micromamba create -y -p '$(CURDIR)/$(PEERS)' --override-channels -c conda-forge $$(sed 's/#.*//' $<)
	touch $@

lint: $(LINTER)
	$(LINTER) run ./...
	go vet ./...
	go vet -tags short ./...

$(LINTER):
	GOBIN='$(CURDIR)/$(@D)' go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINTER_VERSION)

generate:
	go run ./server/rpc/apidoc/generate

PREFIX ?= /usr/local
install: build
	rm -rf bin/share
	scripts/share.sh '$(VERSION)' bin/share
	scripts/install.sh bin bin/share '$(PREFIX)' '$(DESTDIR)'

DIST ?= dist
ARCHS ?= amd64 arm64
dist:
	scripts/dist.sh '$(VERSION)' '$(DIST)' $(ARCHS)

# make bench ONLY=Create runs one line. docs/internals/performance.md has the method.
ONLY ?= .
bench:
	scripts/install-test-servers.sh
	CGO_ENABLED=0 go test ./integrationtest/bench -run '^$$' -bench '$(ONLY)' -benchtime 1x -timeout 60m

# "make test" runs the same tests with 3 rounds.
SOAK_ROUNDS ?= 200
SOAK_SQLITE_KILLS ?= 1000
FAILOVER_ROUNDS ?= 100
SOAK_SEED ?= 1
soak:
	scripts/install-test-servers.sh
	SOAK_ROUNDS=$(SOAK_ROUNDS) SOAK_SQLITE_KILLS=$(SOAK_SQLITE_KILLS) SOAK_SEED=$(SOAK_SEED) CGO_ENABLED=0 go test ./integrationtest/soak -v -count=1 -timeout 120m
	FAILOVER_ROUNDS=$(FAILOVER_ROUNDS) SOAK_SEED=$(SOAK_SEED) CGO_ENABLED=0 go test ./integrationtest/failover -run Campaign -v -count=1 -timeout 120m

# data/ stays: it holds the accounts and keys of "make run".
clean:
	rm -rf bin dist
